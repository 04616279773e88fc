package org.walferry.cluster.protocol;

import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.cluster.protocol.Subject.EAST;
import static org.walferry.cluster.protocol.Subject.FIRST;
import static org.walferry.cluster.protocol.Subject.LIST;
import static org.walferry.cluster.protocol.Subject.NORTH;
import static org.walferry.cluster.protocol.Subject.NORTHS;
import static org.walferry.cluster.protocol.Subject.SOUTH;
import static org.walferry.cluster.protocol.Subject.WEST;

import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.walferry.core.members.Clusters;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;
import org.walferry.core.members.Term;
import org.walferry.core.settings.HostPort;
import org.walferry.core.wal.ClusterFacts;

class RosterMergeTest {
    private static final int SEEDS = 300;

    /** What two members must agree on. The order of a list and its revision are not part of that. */
    private static List<Object> meaning(Roster roster) {
        return List.of(roster.term().timeline(), roster.primary(), Set.copyOf(roster.members()));
    }

    /** As the last release passes a list on. */
    private static Roster plain(Roster roster) {
        return new Roster(
                roster.clusterId(),
                roster.facts(),
                roster.primary(),
                roster.timeline(),
                roster.revision(),
                roster.members(),
                0,
                null);
    }

    private static Roster merge(Roster ours, Roster heard) {
        return RosterMerge.merge(ours, heard, "someone");
    }

    /** Four members, which are promoted, change their lists and sometimes hear of each other. Names are used again. */
    private static List<Roster> diverged(Random random, Roster origin) {
        List<Roster> lists = new ArrayList<>(Collections.nCopies(4, origin));
        for (int step = 0; step < 16; step++) {
            int at = random.nextInt(4);
            Roster list = lists.get(at);
            String name = "m" + random.nextInt(3);
            HostPort address = new HostPort("host", 1 + random.nextInt(2));
            lists.set(
                    at,
                    switch (random.nextInt(5)) {
                        case 0 -> list.promoted(new Term(list.timeline() + 1, name, 1 + random.nextInt(3)));
                        case 1 -> list.without(random.nextBoolean() ? name : "north");
                        case 2 -> merge(list, lists.get(random.nextInt(4)));
                        default ->
                            list.with(new Member(
                                    name,
                                    address,
                                    list.member(name).map(Member::certificate).orElse("c" + step)));
                    });
        }
        return lists;
    }

    @Test
    void theOrderOfTwoListsDoesNotMatterAndHearingOneTwiceChangesNothing() {
        for (int seed = 0; seed < SEEDS; seed++) {
            List<Roster> lists = diverged(new Random(seed), seed % 2 == 0 ? LIST : plain(LIST));
            Roster merged = merge(lists.get(0), lists.get(1));

            assertThat(meaning(merged)).as("seed %d", seed).isEqualTo(meaning(merge(lists.get(1), lists.get(0))));
            assertThat(merge(merged, lists.get(1))).as("seed %d", seed).isEqualTo(merge(merged, lists.get(0)));
            assertThat(meaning(merge(merged, lists.get(1)))).as("seed %d", seed).isEqualTo(meaning(merged));
            assertThat(merge(merged, merged)).isEqualTo(merged);
        }
    }

    @Test
    void gossipInAnyOrderEndsInOneListAndNobodyReturns() {
        for (int seed = 0; seed < SEEDS; seed++) {
            Random random = new Random(seed);
            List<Roster> lists = diverged(random, seed % 2 == 0 ? LIST : plain(LIST));
            List<Member> removed =
                    lists.stream().flatMap(it -> it.log().removed().stream()).toList();
            for (int call = 0; call < 12 + 3 * 16; call++) {
                int to = call < 12 ? random.nextInt(4) : call % 4;
                Roster heard = lists.get(call < 12 ? random.nextInt(4) : call / 4 % 4);
                // Some calls go through a member of the last release.
                lists.set(to, merge(lists.get(to), call < 12 && random.nextInt(4) == 0 ? plain(heard) : heard));
            }

            assertThat(lists.stream().map(RosterMergeTest::meaning).distinct())
                    .as("seed %d", seed)
                    .hasSize(1);
            assertThat(removed)
                    .as("seed %d", seed)
                    .noneMatch(member -> lists.get(0).lists(member.certificate()));
        }
    }

    @Test
    void aPrimaryOfTheLastReleaseIsTakenAtItsWordButNobodyElseIs() {
        Roster changed = plain(LIST.without("north").with(SOUTH));
        Roster taken = RosterMerge.merge(LIST, changed, "east");

        assertThat(taken.members()).containsExactlyInAnyOrder(EAST, WEST, SOUTH);
        assertThat(taken.term()).isEqualTo(FIRST);
        assertThat(merge(taken, LIST).members()).containsExactlyInAnyOrder(EAST, WEST, SOUTH);
        assertThat(merge(LIST, taken).members()).containsExactlyInAnyOrder(EAST, WEST, SOUTH);
        assertThat(RosterMerge.merge(taken, plain(LIST), "east").members())
                .containsExactlyInAnyOrder(EAST, WEST, SOUTH);
        assertThat(RosterMerge.merge(LIST, changed, "west").members()).isEqualTo(LIST.members());
        assertThat(RosterMerge.merge(LIST.promoted(NORTHS), changed, "east").members())
                .isEqualTo(LIST.members());
    }

    @Test
    void aPlainListWithANewPrimaryAddsMembersAndDropsNoneThatWasInvited() {
        Roster merged = merge(LIST, plain(LIST.without("west").with(SOUTH).promoted(NORTHS)));

        assertThat(merged.members()).containsExactlyInAnyOrder(EAST, WEST, NORTH, SOUTH);
        assertThat(merged.primary()).isEqualTo("north");
        assertThat(merge(plain(LIST), LIST).term()).isEqualTo(FIRST);
    }

    @Test
    void theLaterInviteTakesAName() {
        Member earlier = new Member("south", SOUTH.address(), "z");
        Roster merged = merge(LIST.with(earlier), LIST.promoted(NORTHS).with(SOUTH));

        assertThat(merged.member("south")).contains(SOUTH);
        assertThat(merged.log().removed()).containsExactly(earlier);
    }

    @Test
    void ofTwoAddressesGivenAtOnceAllTakeTheSame() {
        Roster one = LIST.with(new Member("west", new HostPort("one", 1), WEST.certificate()));
        Roster other = LIST.with(new Member("west", new HostPort("other", 1), WEST.certificate()));

        assertThat(merge(one, other).member("west")).isEqualTo(merge(other, one).member("west"));
    }

    @Test
    void aListThatIsNewToBothOutranksBothForTheLastRelease() {
        long revision = LIST.revision();
        assertThat(merge(LIST, LIST.with(SOUTH)).revision()).isEqualTo(revision + 1);
        assertThat(merge(LIST.without("north"), LIST.with(SOUTH)).revision()).isEqualTo(revision + 2);
    }

    @Test
    void anotherClustersListIsIgnored() {
        assertThat(merge(LIST, Roster.alone("other", Clusters.FACTS, NORTHS, NORTH)))
                .isEqualTo(LIST);
        assertThat(merge(
                        LIST,
                        Roster.alone("cluster", new ClusterFacts(1, 17, Clusters.FACTS.segmentSize()), NORTHS, NORTH)))
                .isEqualTo(LIST);
    }
}
