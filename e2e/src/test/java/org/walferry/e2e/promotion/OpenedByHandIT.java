package org.walferry.e2e.promotion;

import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.e2e.harness.SmallSegments.mark;

import com.google.gson.JsonObject;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Ports;
import org.walferry.e2e.harness.Report;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.SmallSegments;
import org.walferry.e2e.harness.Story;

/** {@code pg_promote()} on a delayed standby, under {@code tail = sync}. Each promoted node seeds the next. */
@Story
class OpenedByHandIT {
    private static final Pattern WAY_BACK = Pattern.compile("`walferry (restore [^`]*)`");

    @RegisterExtension
    final Lab lab = new Lab();

    private Node primary;

    @Test
    @Order(1)
    void withTheAgentDownWhatWasNotReplayedIsReportedAndCanBeRestored() {
        primary = lab.node("east")
                .set("tail", "sync")
                .init(SmallSegments.start(lab, lab.path("east-data")))
                .run();
        Node west = delayedStandbyOfALostPrimary("west");
        west.killAgent();

        west.server().sql("select pg_promote(wait => false)");
        west.server().awaitWritable();
        String opened = west.server().text("select to_json(now()) #>> '{}'");
        Report status = awaitPrimary(west.run());

        assertThat(confirmed(west.server(), "west")).isZero();
        JsonObject problem = west.awaitProblem("wal_left_behind");
        assertThat(problem.get("severity").getAsString()).isEqualTo("critical");
        JsonObject report = status.json().getAsJsonObject("last_promotion");
        assertThat(report.get("unreplayed_bytes").getAsLong()).isPositive();
        assertThat(west.server()
                        .is("select '%s'::timestamptz <= '%s'"
                                .formatted(report.get("writable_at").getAsString(), opened)))
                .as("the time is the server's, not the agent's")
                .isTrue();
        assertThat(confirmed(restore(west, problem.get("fix").getAsString()), "west"))
                .isEqualTo(50);
    }

    @Test
    @Order(2)
    void withTheAgentRunningNothingIsLost() {
        Node north = delayedStandbyOfALostPrimary("north");

        assertThat(north.server().is("select pg_promote()")).isTrue();

        assertThat(confirmed(north.server(), "north")).isEqualTo(50);
        Report status = awaitPrimary(north);
        assertThat(status.problemCodes()).doesNotContain("wal_left_behind");
        assertThat(status.json()
                        .getAsJsonObject("last_promotion")
                        .get("unreplayed_bytes")
                        .getAsLong())
                .isZero();
        assertThat(north.server().pgdata().resolve("promote")).doesNotExist();
    }

    @Test
    @Order(3)
    void fastKeepsAndReportsWhatItLeavesButRaisesNoProblem() {
        Node south = delayedStandbyOfALostPrimary("south");

        String output = south.walferry("promote", "--fast").ok().out();

        assertThat(output).contains("Left behind");
        assertThat(confirmed(south.server(), "south")).isZero();
        assertThat(confirmed(restore(south, output), "south")).isEqualTo(50);
        assertThat(south.status().problemCodes()).doesNotContain("wal_left_behind");
    }

    /** Its replay sits out the delay, and 50 confirmed commits follow: in a stored segment, and in the tail. */
    private Node delayedStandbyOfALostPrimary(String name) {
        Node standby = lab.node(name)
                .set("tail", "sync")
                .set("apply_delay", "1h")
                .join(primary)
                .run()
                .awaitStandby();
        Server server = primary.server();
        server.await("select current_setting('synchronous_standby_names') = 'walferry'");
        mark(server, "delayed");
        standby.server().await("select exists (select from pg_stat_activity where wait_event = 'RecoveryApplyDelay')");
        for (int i = 0; i < 50; i++) {
            server.sql("insert into marks values ('" + name + "')");
            if (i == 24) {
                standby.awaitStored(server.switchWal());
            }
        }
        primary.crash();
        primary = standby;
        return standby;
    }

    private Server restore(Node node, String advice) {
        Matcher command = WAY_BACK.matcher(advice);
        assertThat(command.find()).as(advice).isTrue();
        Server copy =
                lab.serverAt(lab.path(node.name() + "-copy"), node.server().postgres(), Ports.next());
        String line = command.group(1).replace("NEW_DIRECTORY", copy.pgdata().toString()) + " --pg-port " + copy.port();
        node.walferry((Object[]) line.split(" ", -1)).ok();
        return copy.isRunning() ? copy : copy.start();
    }

    private static Report awaitPrimary(Node node) {
        return node.awaitStatus("role primary", status -> status.text("role").equals("primary"));
    }

    private static long confirmed(Server server, String name) {
        return server.number("select count(*) from marks where name = '" + name + "'");
    }
}
