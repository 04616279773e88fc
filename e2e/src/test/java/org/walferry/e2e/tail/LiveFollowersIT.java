package org.walferry.e2e.tail;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.e2e.harness.SmallSegments.awaitMark;
import static org.walferry.e2e.harness.SmallSegments.marksOn;
import static org.walferry.e2e.tail.Streams.showsAtOnce;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.SQLException;
import java.time.Duration;
import java.util.Arrays;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.SmallSegments;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;

/** Three members that all replay live, through changes of the primary. */
@Story
class LiveFollowersIT {
    @RegisterExtension
    final Lab lab = new Lab();

    private Node east;
    private Node west;
    private Node north;

    @Test
    @Order(1)
    void aFollowersSessionsOutliveASwitchover() throws SQLException {
        east = live("east")
                .init(SmallSegments.start(lab, lab.path("east-data")))
                .run();
        east.server().set("archive_timeout", "0");
        west = live("west").join(east).run();
        north = live("north").join(east).run();
        SmallSegments.awaitProtection(east);
        showsAtOnce(east, "on timeline 1", west.awaitStandby(), north.awaitStandby());

        try (Connection reader = north.server().connect()) {
            west.walferry("switchover").ok();
            showsAtOnce(west, "on timeline 2", east, north);
            assertThat(reader.isValid(0)).isTrue();
        }
    }

    @Test
    @Order(2)
    void aFollowerThatHasReplayedPastThePromotedStandbyRejoins() {
        north.stopAgent();
        showsAtOnce(west, "only on east", east);
        west.crash();
        east.stopAgent();
        north.run().failOver();
        east.run();

        assertThat(east.awaitProblem("past_the_fork").get("fix").getAsString()).contains("rejoin");
        assertThat(east.walferry("rejoin").ok().out()).contains("1 commit");

        showsAtOnce(north, "on timeline 3", east);
        assertThat(marksOn(east.server())).doesNotContain("only on east");
        north.server().ship();
        assertThat(north.stored(north.server().text("select last_archived_wal from pg_stat_archiver")))
                .isPresent();
        assertThat(north.server().number("select count(*) from pg_ls_archive_statusdir() where name like '%.ready'"))
                .as("no half-streamed file of an earlier timeline waits for the archiver")
                .isZero();
    }

    @Test
    @Order(3)
    void aDelayedStandbyIsStreamedNothingBeforeItsTime() {
        east.stopAgent().set("apply_delay", "1s").run();
        showsAtOnce(north, "a second later", east);
        east.stopAgent().set("apply_delay", "1h").run();
        Streams.awaitStream(east, north);
        String before = north.server().text("select pg_current_wal_flush_lsn()");

        north.server().sql("insert into marks values ('an hour later')");
        Tails.awaitDurable(east, north.server());
        Wait.holds(
                "no WAL of the last hour on the server, where any promotion would replay it",
                Duration.ofMillis(500),
                () -> east.server().is("select pg_last_wal_receive_lsn() <= '" + before + "'"));
        north.server().switchWal();

        east.server().await("select count(*) = 1 from pg_stat_activity where wait_event = 'RecoveryApplyDelay'");
        assertThat(marksOn(east.server())).doesNotContain("an hour later");
        east.stopAgent().unset("apply_delay").run();
        awaitMark(east.server(), "an hour later");
    }

    @Test
    @Order(4)
    void aPromotionKeepsWhatTheServerHasThoughTheTailHasLostItsEnd() throws IOException {
        north.server().ship();
        showsAtOnce(north, "kept in the tail", east);
        showsAtOnce(north, "torn off", east);
        Path tail = Tails.file(east, Tails.openSegment(north.server()));
        north.crash();
        east.stopAgent();
        byte[] content = Files.readAllBytes(tail);
        Files.write(tail, Arrays.copyOf(content, new String(content, ISO_8859_1).indexOf("torn off")));

        east.run().failOver();

        assertThat(marksOn(east.server())).contains("kept in the tail", "torn off");
    }

    private Node live(String name) {
        return lab.node(name).set("replay", "live");
    }
}
