package org.walferry.e2e.roles;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.core.wal.Lsn;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.SmallSegments;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;

/** The way back: a former primary takes over again, since its successor is lost. */
@Story
class FailbackIT {
    @RegisterExtension
    final Lab lab = new Lab();

    private Node east;
    private Node west;
    private Node north;
    private String unshipped;

    @Test
    @Order(1)
    void theOldPrimaryComesBackToASuccessorThatIsGone() {
        east = lab.node("east")
                .set("on_promote_command", "echo taken from $OLD_PRIMARY")
                .init(SmallSegments.start(lab, lab.path("east-data")))
                .run();
        west = lab.node("west").join(east).run();
        north = lab.standby(east, "north");
        SmallSegments.mark(east.server(), "shipped");
        SmallSegments.awaitMark(west.server(), "shipped");
        SmallSegments.awaitMark(north.server(), "shipped");
        east.killAgent();
        unshipped = SmallSegments.mark(east.server(), "unshipped");
        SmallSegments.mark(east.server(), "unshipped too");
        east.server().sql("checkpoint", "insert into marks values ('in the open segment')");
        east.server().kill();
        west.failOver();
        SmallSegments.mark(west.server(), "on west");
        SmallSegments.awaitMark(north.server(), "on west");
        west.crash();

        east.server().start();
        east.run().awaitStandby();

        east.walferry("promote").fails("replaced by west", "promote --force");
        east.walferry("promote", "--force", "--fast").fails("end of its own WAL");
        assertThat(east.server().inRecovery()).isTrue();
    }

    @Test
    @Order(2)
    void forceOpensAboveTheSuccessorAndSaysWhatThatAbandons() throws IOException {
        String fork = Files.readString(west.server().pgdata().resolve("pg_wal/00000002.history"))
                .split("\t", -1)[1];

        assertThat(east.walferry("promote", "--force").ok().out())
                .contains(
                        "Promoted (failback)",
                        "on timeline 3",
                        "abandoned timeline 2 of west",
                        "after " + Lsn.parse(fork))
                .contains("north has WAL up to", "west, did not answer", "taken from west");

        assertThat(east.server().timeline()).isEqualTo(3);
        assertThat(SmallSegments.marksOn(east.server()))
                .containsExactly("shipped", "unshipped", "unshipped too", "in the open segment");
        east.server().ship();
        east.awaitStored(unshipped);
        assertThat(east.stored("00000002.history")).isEmpty();
        assertThat(east.server().pgdata().resolve("pg_wal/00000002.history")).doesNotExist();
        assertThat(east.server().pgdata().resolve("pg_wal/RECOVERYHISTORY")).doesNotExist();
        east.server().await("select current_setting('wal_keep_size') || current_setting('restore_command') = '0'");
        east.walferry("verify").ok();
    }

    @Test
    @Order(3)
    void theFollowerAndTheReturningSuccessorRejoin() {
        north.walferry("rejoin").ok();
        west.server().start();
        west.run().awaitProblem("replaced");
        west.walferry("rejoin").ok();

        assertAllFollowEast("after the failback");
        east.walferry("check").ok();
    }

    @Test
    @Order(4)
    void aSwitchoverWhoseSuccessorDiesAtOnceHasAWayBackThatOutlivesAKill() {
        north.stopAgent();
        west.stopAgent().set("on_promote_command", "sleep 30").run();
        west.server().catchUpWith(east.server());
        west.begin("switchover");
        east.awaitStatus("role standby", status -> status.text("role").equals("standby"));
        west.crash().unset("on_promote_command");
        east.walferry("promote").fails("handed over to west", "--force");

        east.begin("promote", "--force");
        Path settings = east.server().pgdata().resolve("postgresql.auto.conf");
        Wait.until(
                "the failback to be under way", () -> Files.readString(settings).contains("00000004.history"));
        east.killAgent().run();

        east.server().awaitWritable();
        assertThat(east.server().timeline()).isGreaterThan(4);
        north.run();
        west.run().awaitProblem("replaced");
        west.walferry("rejoin").ok();
        assertAllFollowEast("after the second failback");
    }

    private void assertAllFollowEast(String mark) {
        SmallSegments.mark(east.server(), mark);
        for (Node standby : List.of(west, north)) {
            SmallSegments.awaitMark(standby.server(), mark);
            assertThat(SmallSegments.marksOn(standby.server())).isEqualTo(SmallSegments.marksOn(east.server()));
        }
    }
}
