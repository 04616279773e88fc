package org.walferry.cluster.protocol;

import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.cluster.protocol.Subject.EAST;
import static org.walferry.cluster.protocol.Subject.IDLE;
import static org.walferry.cluster.protocol.Subject.LIST;
import static org.walferry.cluster.protocol.Subject.NORTH;
import static org.walferry.cluster.protocol.Subject.NORTHS;
import static org.walferry.cluster.protocol.Subject.PLAIN;
import static org.walferry.cluster.protocol.Subject.PRIMARY;
import static org.walferry.cluster.protocol.Subject.SOUTH;
import static org.walferry.cluster.protocol.Subject.WEST;
import static org.walferry.cluster.protocol.Subject.member;
import static org.walferry.cluster.protocol.Subject.primary;
import static org.walferry.cluster.protocol.Subject.refusal;
import static org.walferry.cluster.protocol.Subject.standby;
import static org.walferry.cluster.protocol.Subject.triggered;

import java.util.OptionalLong;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;
import org.walferry.core.members.Term;
import org.walferry.core.settings.HostPort;

class MembershipRulesTest {
    private static final Answer PROMOTING = new Answer(false, true, OptionalLong.of(7), false, null);

    private final Subject west = standby();
    private final Subject east = primary();

    @Test
    void onlyThePrimaryChangesTheList() {
        Member moved = new Member("east", new HostPort("elsewhere", 1), EAST.certificate());
        east.told(new Event.Invited(SOUTH))
                .told(new Event.Removed("north"))
                .told(new Event.AddressChanged(moved.address()));
        assertThat(east.state.roster().members()).containsExactlyInAnyOrder(moved, WEST, SOUTH);

        assertThat(refusal(west.on(new Event.Invited(SOUTH)))).contains("run `walferry invite` on east");
        assertThat(refusal(west.on(new Event.Removed("north")))).contains("run `walferry remove` on east");
        assertThat(refusal(west.on(new Event.AddressChanged(moved.address())))).contains("run `walferry init` on east");
        assertThat(west.state.roster()).isEqualTo(LIST);
        assertThat(refusal(primary().hearsOfItsRemoval().on(new Event.Invited(SOUTH))))
                .contains("east is not the primary now");
    }

    @Test
    void someChangesAreRefusedOnThePrimaryToo() {
        assertThat(refusal(east.on(new Event.Invited(EAST)))).endsWith("already a member / choose another name");
        assertThat(refusal(east.on(new Event.Invited(WEST)))).contains("`walferry remove west` first");
        assertThat(refusal(east.on(new Event.Removed("east")))).contains("cannot be removed");
        IntStream.range(3, Roster.MAX_MEMBERS).forEach(number -> east.told(new Event.Invited(member("m" + number))));
        assertThat(refusal(east.on(new Event.Invited(SOUTH)))).contains("at most 64");
    }

    @Test
    void aRemovedMembersWordsCountForNothing() {
        east.told(new Event.Removed("north")).hearsOfNorthsTerm();
        assertThat(east.state.isPrimary()).isTrue();

        west.told(new Event.Called(SOUTH, LIST, OptionalLong.of(7))).calledBy(EAST, LIST.without("north"));
        west.announced(NORTH, 7).answeredBy(NORTH, PROMOTING);
        assertThat(west.fence()).isEmpty();
    }

    @Test
    void noPromotionYieldsToARemovedMemberOrAStranger() {
        Subject west = triggered(PLAIN).calledBy(EAST, LIST.without("north"));
        assertThat(west.announced(NORTH, Long.MAX_VALUE)
                        .announced(SOUTH, Long.MAX_VALUE)
                        .state
                        .hasLapsed())
                .isFalse();
    }

    @Test
    void anAnnouncedPromotionStopsAcknowledgementsAcrossABoot() {
        assertThat(AckFence.refusal(west.state, EAST)).isEmpty();
        AckFence.Refusal refusal = AckFence.refusal(west.announced(NORTH, 7).rebooted().state, EAST)
                .orElseThrow();
        assertThat(refusal.what()).contains("north is being promoted");
        assertThat(refusal.expected()).isTrue();
        assertThat(AckFence.refusal(triggered(PLAIN).state, EAST).orElseThrow().what())
                .contains("west is being promoted");
    }

    @Test
    void onlyTheListedPrimaryIsAcknowledged() {
        assertThat(AckFence.refusal(west.state, NORTH).orElseThrow().expected()).isFalse();
        assertThat(AckFence.refusal(east.state, NORTH).orElseThrow().expected()).isTrue();
        assertThat(AckFence.refusal(west.state, new Member("east", EAST.address(), "another")))
                .isPresent();
        assertThat(AckFence.refusal(west.hearsOfItsRemoval().state, EAST)
                        .orElseThrow()
                        .what())
                .contains("was removed");
    }

    @Test
    void theFenceEndsOnALaterAnswerARemovalOrANewTerm() {
        assertThat(west.answeredBy(NORTH, PROMOTING).answeredBy(NORTH, IDLE).fence())
                .containsOnlyKeys("north");
        assertThat(west.after(1).answeredBy(NORTH, IDLE).fence()).isEmpty();
        assertThat(standby()
                        .announced(NORTH, 7)
                        .calledBy(EAST, LIST.without("north"))
                        .fence())
                .isEmpty();
        assertThat(standby().announced(NORTH, 7).answeredBy(EAST, PRIMARY).fence())
                .containsOnlyKeys("north");
        assertThat(standby().announced(NORTH, 7).hearsOfNorthsTerm().fence()).isEmpty();
    }

    @Test
    void aPromotionThatIsStaleOrOverFencesNothing() {
        west.hearsOfNorthsTerm().told(new Event.Called(EAST, LIST, OptionalLong.of(7)));
        assertThat(west.announced(NORTH, NORTHS.decidedAt()).announced(NORTH, 0).fence())
                .isEmpty();
        assertThat(west.announced(NORTH, 21).announced(EAST, 20).fence()).containsOnlyKeys("north", "east");
        assertThat(west.state.promotingMember()).contains("north");
        assertThat(west.announced(EAST, 22).state.promotingMember()).contains("east");
        assertThat(west.announced(NORTH, 22).state.promotingMember()).contains("north");
        assertThat(east.announced(NORTH, 7).fence()).isEmpty();
    }

    @Test
    void newsOfATermMayBringAPromotionAgainstIt() {
        Event call = new Event.Called(NORTH, LIST.promoted(new Term(2, "west", 20)), OptionalLong.of(30));
        assertThat(east.told(new Event.StepDownAsked(WEST)).told(call).fence()).containsOnlyKeys("north");
        assertThat(west.announced(EAST, 7).told(call).fence()).containsOnlyKeys("north");
    }

    @Test
    void callsAreRareOnlyWhileAllIsWell() {
        assertThat(between(east, "west")).isEqualTo(1000);
        assertThat(between(east.answeredBy(WEST, IDLE), "west")).isEqualTo(5000);
        assertThat(between(east.told(new Event.Unanswered(WEST)), "west")).isEqualTo(1000);

        west.answeredBy(NORTH, IDLE).told(new Event.HeartbeatCame(NORTH, null));
        assertThat(between(west, "north")).isEqualTo(1000);
        assertThat(between(west.heartbeat().after(3000), "north")).isEqualTo(5000);
        assertThat(between(west.after(1), "north")).isEqualTo(1000);
        assertThat(between(west.heartbeat().announced(NORTH, 7), "north")).isEqualTo(1000);
        assertThat(between(triggered(PLAIN).answeredBy(NORTH, IDLE), "north")).isEqualTo(1000);
    }

    @Test
    void whatWasSaidInAnEarlierTermIsForgotten() {
        west.answeredBy(EAST, PRIMARY).told(new Event.HeartbeatCame(NORTH, LIST.promoted(NORTHS)));
        west.told(new Event.Answered(EAST, LIST, PRIMARY, west.now));
        assertThat(west.state.roster().term()).isEqualTo(NORTHS);
        assertThat(west.state.contacts().answers()).isEmpty();
    }

    private static long between(Subject subject, String member) {
        return MembershipRules.millisBetweenCalls(subject.state, member, subject.now);
    }
}
