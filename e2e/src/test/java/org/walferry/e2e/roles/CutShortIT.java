package org.walferry.e2e.roles;

import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.e2e.harness.SmallSegments.awaitMark;
import static org.walferry.e2e.harness.SmallSegments.mark;
import static org.walferry.e2e.harness.SmallSegments.marksOn;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Running;
import org.walferry.e2e.harness.SmallSegments;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;

/** Changes of role that stop half-way, while the other member goes on. */
@Story
class CutShortIT {
    @RegisterExtension
    final Lab lab = new Lab();

    private Node east;
    private Node west;

    @Test
    @Order(1)
    void aFailoverEndsTheWritesOfAPrimaryWhoseStopHangs() {
        east = node("east")
                .init(SmallSegments.start(lab, lab.path("east-data")))
                .set("pg_stop_command", hanging("east stops"))
                .run();
        west = node("west").join(east).run().awaitStandby();
        west.server().catchUpWith(east.server());
        west.begin("switchover");
        awaitHanging("east stops");

        west.walferry("promote", "--force").ok();

        east.awaitStandby().awaitProblem("replaced");
        east.stopAgent().unset("pg_stop_command").run();
        assertRejoins(east, west, "after the hanging stop");
    }

    @Test
    @Order(2)
    void aHostThatDiedInItsStopBootsReadOnly() {
        west.stopAgent().set("pg_stop_command", hanging("west stops")).run();
        assertFollows(east, west, "before the boot");
        Running switchover = east.begin("switchover");
        awaitHanging("west stops");
        west.crash().unset("pg_stop_command");
        switchover.finish().fails("called off");
        east.walferry("promote").ok();

        Path atReady = lab.path("at-ready");
        Path notify = lab.write(
                lab.directory("bin").resolve("systemd-notify"),
                "#!/bin/sh\n[ \"$1\" != READY=1 ] || ls " + west.server().pgdata() + " >" + atReady + "\n");
        lab.exec("chmod", "+x", notify).ok();
        west.env("NOTIFY_SOCKET", lab.path("notify").toString())
                .env("PATH", notify.getParent() + ":/usr/bin:/bin")
                .set("on_promote_command", hanging("west fails back"))
                .run();

        Wait.untilAsserted("readiness", () -> assertThat(atReady).content().contains("postgresql.conf"));
        assertThat(atReady).content().contains("standby.signal");
        west.awaitProblem("replaced");
    }

    @Test
    @Order(3)
    void aFailbackWhoseCommandHangsCanBeReplaced() {
        Running failback = west.begin("promote", "--force");
        awaitHanging("west fails back");
        east.awaitStandby();

        east.walferry("promote", "--force").ok();

        west.awaitStandby();
        failback.finish().fails("lapsed");
        assertRejoins(west, east, "after two failbacks");
    }

    @Test
    @Order(4)
    void anOldOrderDoesNotDeposeAPrimaryThatCameBack() throws IOException {
        west.stopAgent().set("fence_command", hanging("west fences")).run();
        assertFollows(west, east, "before the order");
        east.crash();
        west.trigger("fast");
        awaitHanging("west fences");
        west.crash().unset("fence_command");
        Decisions.backdate(west, Duration.ofDays(7));
        east.server().start();
        east.run();
        mark(east.server(), "a week of work");

        Path pid = west.server().pgdata().resolve("postmaster.pid");
        west.set(
                        "on_promote_command",
                        "kill -QUIT $(head -1 %s); while [ -e %s ]; do sleep 0.1; done".formatted(pid, pid))
                .run();

        assertFollows(west, east, "after the lapse");
        assertThat(west.log()).contains("east runs as the primary");
        assertThat(west.triggerFile()).doesNotExist();
    }

    /** West's {@code on_promote_command} ends its server, so its agent announces a timeline that has no segment. */
    @Test
    @Order(5)
    void aFormerPrimaryIsPromotedWithItsSuccessorsHistoryAndNoneOfItsWal() {
        east.server().sql("insert into marks values ('in the last segment')");
        int before = east.server().timeline();
        west.begin("switchover");
        Wait.until("east to follow", () -> east.log().contains("follows the primary with the data directory as it is"));
        west.killAgent();
        east.awaitStatus("a server to promote", status -> !status.text("state").equals("seeding"));

        east.walferry("promote").ok();

        assertThat(east.server().timeline()).isEqualTo(before + 2);
        assertThat(marksOn(east.server())).contains("a week of work", "in the last segment");
        east.server().ship();
        east.walferry("verify").ok();
    }

    private Node node(String name) {
        return lab.node(name).set("tail", "off").set("command_timeout", "10m");
    }

    /** It hangs for as long as the lab exists. */
    private String hanging(String what) {
        return "touch '%s'; while [ -e '%s' ]; do sleep 0.5; done".formatted(lab.path(what), lab.path(what));
    }

    private void awaitHanging(String what) {
        Wait.until("the moment that " + what, () -> Files.exists(lab.path(what)));
    }

    private static void assertRejoins(Node replaced, Node primary, String mark) {
        replaced.walferry("rejoin").ok();
        assertFollows(replaced, primary, mark);
    }

    private static void assertFollows(Node standby, Node primary, String mark) {
        mark(primary.server(), mark);
        awaitMark(standby.server(), mark);
        assertThat(marksOn(standby.server())).isEqualTo(marksOn(primary.server()));
    }
}
