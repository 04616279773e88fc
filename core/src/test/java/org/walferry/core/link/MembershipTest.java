package org.walferry.core.link;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import org.junit.jupiter.api.Test;
import org.walferry.core.members.Roster;
import org.walferry.core.wal.ClusterFacts;
import org.walferry.core.wal.SegmentSize;

class MembershipTest {
    private static final ClusterFacts FACTS = new ClusterFacts(1, 15, new SegmentSize(1 << 20));
    private static final Roster OURS = roster("cluster", "east", 1, 5);

    private static Roster roster(String cluster, String primary, int timeline, long revision) {
        return new Roster(cluster, FACTS, primary, timeline, revision, List.of());
    }

    private static boolean westTakesUp(Roster heard, String from) {
        return Membership.supersedes(heard, OURS, from, "west");
    }

    @Test
    void onlyThePrimaryChangesTheMembers() {
        assertThat(westTakesUp(roster("cluster", "east", 1, 6), "east")).isTrue();
        assertThat(westTakesUp(roster("cluster", "east", 1, 6), "north")).isFalse();
        assertThat(westTakesUp(roster("cluster", "east", 1, 4), "east")).isFalse();
    }

    @Test
    void onlyANewTimelineChangesThePrimary() {
        assertThat(westTakesUp(roster("cluster", "north", 2, 1), "south")).isTrue();
        assertThat(westTakesUp(roster("cluster", "north", 1, 9), "north")).isFalse();
        assertThat(westTakesUp(roster("another", "north", 2, 9), "north")).isFalse();
        assertThat(westTakesUp(roster("cluster", "west", 2, 9), "north")).isFalse();
    }
}
