package org.walferry.cluster.protocol;

import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.cluster.protocol.Subject.FENCING;
import static org.walferry.cluster.protocol.Subject.FIRST;
import static org.walferry.cluster.protocol.Subject.IDLE;
import static org.walferry.cluster.protocol.Subject.NORTH;
import static org.walferry.cluster.protocol.Subject.NORTHS;
import static org.walferry.cluster.protocol.Subject.PLAIN;
import static org.walferry.cluster.protocol.Subject.PRIMARY;
import static org.walferry.cluster.protocol.Subject.START;
import static org.walferry.cluster.protocol.Subject.WEST;
import static org.walferry.cluster.protocol.Subject.primary;
import static org.walferry.cluster.protocol.Subject.refusal;
import static org.walferry.cluster.protocol.Subject.replaced;
import static org.walferry.cluster.protocol.Subject.standby;
import static org.walferry.cluster.protocol.Subject.triggered;

import java.util.List;
import java.util.Map;
import java.util.OptionalLong;
import org.junit.jupiter.api.Test;
import org.walferry.cluster.protocol.Decision.Mode;
import org.walferry.core.members.Term;
import org.walferry.core.settings.WhenReplaced;
import org.walferry.core.wal.Lsn;

class ReplacementRulesTest {
    private static final Effect BAR = new Effect.BarWrites();
    private static final Event DOWN = new Event.ServerObserved(0, false, false, 0);
    private static final Event READ_ONLY = new Event.ServerObserved(5, true, false, 0);
    private static final Event FAIL_BACK = new Event.FailbackOrdered(NORTHS);

    private static Event writable(long run, int timeline) {
        return new Event.ServerObserved(run, false, true, timeline);
    }

    @Test
    void aReplacedServerIsBarredWheneverItCouldTakeWrites() {
        Subject east = replaced(PLAIN).rebooted();
        assertThat(Protocol.watchesServer(east.state)).isTrue();
        assertThat(east.on(DOWN)).containsExactly(BAR);
        assertThat(east.on(READ_ONLY)).isEmpty();
        assertThat(east.on(new Event.ServerObserved(6, true, true, 1))).containsExactly(BAR);
        assertThat(primary().hearsOfItsRemoval().on(DOWN)).containsExactly(BAR);
    }

    @Test
    void otherServersAreLeftAlone() {
        for (Subject subject : List.of(primary(), standby(), triggered(PLAIN).asked(Map.of()))) {
            assertThat(Protocol.watchesServer(subject.state)).isFalse();
            assertThat(subject.told(new Event.OnReplacedEnded(1, true, "")).on(writable(1, 1)))
                    .isEmpty();
        }
    }

    @Test
    void aLapsedPromotionThatGotTooFarIsBarredBeforeAnyAgentRuns() {
        Subject west = triggered(PLAIN).hearsOfNorthsTerm();
        assertThat(Protocol.watchesServer(west.state)).isTrue();
        assertThat(west.on(READ_ONLY)).isEmpty();
        assertThat(west.role()).isInstanceOf(RoleState.Promoting.class);
        assertThat(west.on(DOWN)).containsExactly(BAR);
        assertThat(triggered(PLAIN).hearsOfNorthsTerm().on(new Event.ServerObserved(6, true, true, 2)))
                .containsExactly(BAR);
    }

    @Test
    void theCommandRunsOnceAndThenForEachWritableRunUntilItSucceeds() {
        Subject east = replaced(new Policy(false, true, WhenReplaced.KEEP));
        assertThat(east.on(READ_ONLY)).containsExactly(new Effect.RunOnReplaced(0, "north"));
        east.told(writable(5, 1)).told(new Event.OnReplacedEnded(0, true, "")).told(READ_ONLY);

        Effect again = new Effect.RunOnReplaced(5, "north");
        assertThat(east.on(writable(5, 1))).containsExactly(again);
        east.told(new Event.OnReplacedEnded(5, false, "")).after(4999).told(writable(5, 1));
        assertThat(east.after(1).on(writable(5, 1))).containsExactly(again);
        east.told(new Event.OnReplacedEnded(5, true, "")).told(writable(5, 1));
        assertThat(east.on(writable(6, 1))).containsExactly(new Effect.RunOnReplaced(6, "north"));
        assertThat(east.told(new Event.Started()).on(writable(6, 1))).hasSize(1);
    }

    @Test
    void anAutomaticRejoinWaitsForARunningPrimaryAndTheCommandAndPausesAfterAFailure() {
        Subject east = replaced(new Policy(false, true, WhenReplaced.REJOIN)).answeredBy(NORTH, PRIMARY);
        assertThat(east.on(READ_ONLY)).containsExactly(new Effect.RunOnReplaced(0, "north"));
        east.told(new Event.OnReplacedEnded(0, true, ""))
                .told(new Event.Unanswered(NORTH))
                .told(READ_ONLY)
                .answeredBy(NORTH, IDLE)
                .told(READ_ONLY)
                .answeredBy(NORTH, new Answer(true, false, OptionalLong.empty(), false, null))
                .told(READ_ONLY);

        assertThat(east.answeredBy(NORTH, PRIMARY).on(READ_ONLY)).containsExactly(new Effect.Rejoin());
        east.after(29_999).told(READ_ONLY).told(new Event.RejoinBegan("x")).told(new Event.RejoinFailed("why"));
        east.after(29_999).told(READ_ONLY);
        assertThat(east.after(1).on(READ_ONLY)).containsExactly(new Effect.Rejoin());
        east.after(30_000).hearsOfItsRemoval().told(READ_ONLY);
        replaced(PLAIN).answeredBy(NORTH, PRIMARY).told(READ_ONLY);
    }

    @Test
    void aFailbackOpensAboveEveryTimelineThatItHasHeardOf() {
        Subject east = replaced(PLAIN).told(FAIL_BACK);
        assertThat(Protocol.watchesServer(east.state)).isTrue();
        assertThat(east.state.hosting()).isEqualTo(MemberState.Hosting.PRIMARY_AGENT);
        assertThat(east.look()).isEmpty();
        assertThat(east.on(READ_ONLY)).containsExactly(new Effect.AskMembers(START));

        east.asked(
                Map.of("west", new Answer(false, true, OptionalLong.empty(), false, new WalPosition(4, new Lsn(1)))));
        for (Event early : List.of(
                READ_ONLY,
                writable(6, 4),
                new Event.ServerObserved(6, true, true, 5),
                new Event.ServerObserved(0, false, false, 5))) {
            assertThat(east.after(2000).on(early)).containsExactly(new Effect.Reopen(4));
        }
        east.told(writable(7, 5)).told(FAIL_BACK);
        assertThat(east.shortfalls()).containsExactly("west AHEAD", "north SILENT_PRIMARY");
        assertThat(east.on(writable(7, 5)))
                .containsExactly(new Effect.Finalize(new Term(5, "east", START), east.decision()));
    }

    @Test
    void aFailbackIsFencedAndLapsesLikeAnyPromotion() {
        Subject east = replaced(FENCING);
        assertThat(refusal(east.on(new Event.FailbackOrdered(FIRST)))).contains("promoted meanwhile");
        assertThat(east.told(FAIL_BACK).asked(Map.of()).after(2000).on(READ_ONLY))
                .containsExactly(new Effect.RunFence(START, "north"));
        assertThat(east.told(FAIL_BACK).on(READ_ONLY)).containsExactly(new Effect.Reopen(2));
        east.promote(Mode.FAST, true);
        assertThat(east.decision().mode()).isEqualTo(Mode.FAILBACK);

        assertThat(east.announced(WEST, 2 * START).role()).isEqualTo(new RoleState.Replaced(false));
        assertThat(refusal(triggered(PLAIN).on(new Event.FailbackOrdered(FIRST))))
                .contains("not a replaced primary");
        assertThat(standby()
                        .hearsOfItsRemoval()
                        .told(new Event.FailbackOrdered(FIRST))
                        .state
                        .isMember())
                .isTrue();
    }
}
