package org.walferry.e2e.rejoin;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.SmallSegments;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;

/**
 * Two standbys are promoted, each while the other is down, and choose the same timeline. A third has followed the loser.
 * Without tails, so that each step decides exactly where they fork.
 */
@Story
class RivalPromotionsIT {
    @RegisterExtension
    final Lab lab = new Lab();

    private Node east;
    private Node west;
    private Node north;
    private Node follower;
    private String lost;

    @Test
    @Order(1)
    void theLosersFollowerIsRefusedThoughTheHistoryFilesAreTheSame() throws IOException {
        east = node("east")
                .init(SmallSegments.start(lab, lab.path("east-data")))
                .run();
        west = node("west").join(east).run();
        north = node("north").join(east).run();
        follower = node("follower").join(east).run();
        List.of(west, north, follower).forEach(Node::awaitStandby);
        share(east, "shared", west, north, follower);

        promoteBoth(east, west, north);

        assertThat(historyOf(north, 2)).isEqualTo(historyOf(west, 2));
        assertFollowerIsRefusedBy(north);
    }

    @Test
    @Order(2)
    void theLoserAndItsFollowerRejoinWithTheirCommitsSaved() throws IOException {
        for (Node node : List.of(follower, west.run())) {
            assertThat(node.walferry("rejoin").ok().out())
                    .contains("differs from north's", "Set the old data directory aside", "is now a standby of north");
            assertThat(Marks.savedBy(node)).contains(lost);
        }
        east.run().walferry("rejoin").ok();

        share(north, "together", east, west, follower);
        assertSameData(north, east, west, follower);
    }

    @Test
    @Order(3)
    void theSameHoldsIfTheHistoryFilesDiffer() throws IOException {
        east.stopAgent();
        share(north, "not on east", west, follower);

        promoteBoth(north, west, east);

        assertThat(historyOf(east, 3)).isNotEqualTo(historyOf(west, 3));
        assertFollowerIsRefusedBy(east);
        assertThat(follower.walferry("rejoin").ok().out()).contains("is now a standby of east");
        assertThat(Marks.savedBy(follower)).contains(lost);
        share(east, "together again", follower);
        assertSameData(east, follower);
    }

    /** The later promotion wins. */
    private void promoteBoth(Node primary, Node loser, Node winner) {
        primary.crash();
        winner.killAgent();
        loser.walferry("promote", "--force").ok();
        lost = Marks.commit(loser, "lost");
        share(loser, "lost too", follower);
        follower.stopAgent();
        loser.crash();
        winner.run().walferry("promote", "--force").ok();
        for (int segments = 0; segments < 5; segments++) {
            SmallSegments.mark(winner.server(), "won");
        }
    }

    private void assertFollowerIsRefusedBy(Node winner) {
        follower.run();
        winner.awaitProblem("primary_behind_standby");
        follower.awaitProblem("primary_behind_standby");
        String segment = SmallSegments.mark(winner.server(), "won");
        Wait.holds(
                "nothing to be sent",
                Duration.ofSeconds(1),
                () -> follower.stored(segment).isEmpty());
        assertThat(winner.status().text("state")).as("still in its grace").isEqualTo("alone");
    }

    private Node node(String name) {
        return lab.node(name).set("tail", "off");
    }

    private static void share(Node primary, String mark, Node... standbys) {
        SmallSegments.mark(primary.server(), mark);
        List.of(standbys).forEach(standby -> SmallSegments.awaitMark(standby.server(), mark));
    }

    private static void assertSameData(Node primary, Node... standbys) {
        for (Node standby : standbys) {
            assertThat(SmallSegments.marksOn(standby.server())).isEqualTo(SmallSegments.marksOn(primary.server()));
            standby.walferry("verify").ok();
        }
    }

    private static String historyOf(Node node, int timeline) throws IOException {
        return Files.readString(node.server().pgdata().resolve("pg_wal/%08X.history".formatted(timeline)));
    }
}
