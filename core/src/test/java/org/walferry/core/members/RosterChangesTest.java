package org.walferry.core.members;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.List;
import org.junit.jupiter.api.Test;
import org.walferry.core.members.MemberChanges.Admission;
import org.walferry.core.members.MemberChanges.Version;
import org.walferry.core.settings.HostPort;

class RosterChangesTest {
    private static final Member EAST = new Member("east", new HostPort("east", 1), "e");
    private static final Member WEST = new Member("west", new HostPort("west", 1), "w");
    private static final Member NORTH = new Member("north", new HostPort("north", 1), "n");

    private final Roster roster = Clusters.ledBy(EAST).with(WEST).with(NORTH);

    @Test
    void eachInviteAndNewAddressIsRecordedWithItsVersion() {
        Member moved = new Member("west", new HostPort("elsewhere", 1), "w");
        Roster later = roster.promoted(new Term(2, "north", 5)).with(moved);

        assertThat(later.term()).isEqualTo(new Term(2, "north", 5));
        assertThat(later.revision()).isEqualTo(5);
        assertThat(later.members()).containsExactly(EAST, NORTH, moved);
        assertThat(later.log().admitted())
                .containsExactly(new Admission(NORTH, new Version(1, 3)), new Admission(moved, new Version(2, 5)));
        assertThat(later.with(moved)).isEqualTo(later);
        assertThat(later.requirePrimary()).isEqualTo(NORTH);
    }

    @Test
    void aRemovalLeavesATombstone() {
        Roster later = roster.without("west");

        assertThat(later.lists("w")).isFalse();
        assertThat(later.lists("n")).isTrue();
        assertThat(later.removedWith("w")).contains(WEST);
        assertThat(later.removedWith("n")).isEmpty();
        assertThat(later.log().admitted()).extracting(Admission::member).containsExactly(NORTH);
        assertThat(later.without("west")).isEqualTo(later);
        assertThatThrownBy(roster.without("east")::requirePrimary).hasMessageContaining("east, was removed");
    }

    @Test
    void aPlainListIsItsOwnBaseAndALaterTimelineOutranksAnyRevision() {
        assertThat(new Roster("c", Clusters.FACTS, "east", 3, 7, List.of(EAST), 0, null)
                        .log()
                        .base())
                .isEqualTo(new Version(3, 7));
        assertThat(new Version(2, 2)).isGreaterThan(new Version(1, 9)).isGreaterThan(new Version(2, 1));
    }
}
