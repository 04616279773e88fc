package org.walferry.cluster.protocol;

import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.cluster.protocol.Subject.FENCING;
import static org.walferry.cluster.protocol.Subject.IDLE;
import static org.walferry.cluster.protocol.Subject.LIST;
import static org.walferry.cluster.protocol.Subject.NORTH;
import static org.walferry.cluster.protocol.Subject.PLAIN;
import static org.walferry.cluster.protocol.Subject.SOUTH;
import static org.walferry.cluster.protocol.Subject.START;
import static org.walferry.cluster.protocol.Subject.primaryAt;
import static org.walferry.cluster.protocol.Subject.standby;
import static org.walferry.cluster.protocol.Subject.standbyAt;
import static org.walferry.cluster.protocol.Subject.steer;
import static org.walferry.cluster.protocol.Subject.triggered;

import java.util.Map;
import org.junit.jupiter.api.Test;
import org.walferry.cluster.protocol.Decision.Mode;
import org.walferry.cluster.protocol.Effect.Goal;
import org.walferry.cluster.protocol.Event.Recovery;
import org.walferry.cluster.protocol.Event.Trigger;
import org.walferry.core.members.Term;

class CanvassingTest {
    private static final Effect ASK = new Effect.AskMembers(START);
    private static final Effect FENCE = new Effect.RunFence(START, "east");
    private static final Effect OPEN = steer(Goal.OPEN_AT_END);

    private static Subject away() {
        Subject west = standby();
        west.look();
        return west;
    }

    private static Subject fencing() {
        Subject west = triggered(FENCING).asked(Map.of());
        assertThat(west.look()).containsExactly(FENCE);
        return west;
    }

    @Test
    void aMemberThatWasAwayListensForTwoSecondsWhoeverAnswers() {
        Subject west = away().asked(Map.of("east", IDLE));
        assertThat(west.after(1999).look()).isEmpty();
        assertThat(west.after(1).look()).containsExactly(OPEN);
        assertThat(triggered(PLAIN).rebooted().asked(Map.of()).look()).isEmpty();
        assertThat(away().asked(Map.of("east", primaryAt(100))).look()).isEmpty();
    }

    @Test
    void aMemberThatTurnsUpInAListIsAskedToo() {
        Subject west = triggered(PLAIN).asked(Map.of("north", standbyAt(100)));
        assertThat(west.calledBy(NORTH, LIST).look()).containsExactly(OPEN);
        assertThat(west.calledBy(NORTH, LIST.with(SOUTH)).look()).containsExactly(ASK);
    }

    @Test
    void aSilentMemberThatCallsIsAskedOnceMore() {
        Subject west = triggered(PLAIN).asked(Map.of());
        assertThat(west.calledBy(NORTH, LIST).look()).containsExactly(ASK);
        assertThat(west.asked(Map.of()).calledBy(NORTH, LIST).look()).containsExactly(OPEN);
    }

    @Test
    void whatThePrimarySaidBeforeItWasFencedIsAskedAgain() {
        Subject west = fencing();
        assertThat(west.look()).isEmpty();
        assertThat(west.told(new Event.FenceEnded(START, true, "fenced")).look())
                .containsExactly(ASK);
        assertThat(west.asked(Map.of()).look()).containsExactly(OPEN);
        assertThat(west.decision().notes()).containsExactly("fenced");

        Subject target = fencing();
        target.promote(Mode.TARGET, false);
        assertThat(target.told(new Event.FenceEnded(START, true, "")).look()).contains(ASK);

        Subject fast = fencing();
        fast.look(Trigger.FAST, Recovery.ONGOING);
        assertThat(fast.told(new Event.FenceEnded(START, true, "")).look(Trigger.FAST, Recovery.ONGOING))
                .containsExactly(steer(Goal.OPEN_NOW));
    }

    @Test
    void aFailedFenceIsTriedAgainAfterFiveSecondsOrAtAnOrder() {
        Subject west = fencing().told(new Event.FenceEnded(START, false, "failed"));
        assertThat(west.after(4999).look()).isEmpty();
        assertThat(west.after(1).look()).containsExactly(FENCE);

        west.told(new Event.FenceEnded(START, false, "failed")).promote(Mode.SMART, true);
        assertThat(west.look()).contains(FENCE);
        assertThat(west.told(new Event.FenceEnded(START, false, "failed"))
                        .decision()
                        .fenced())
                .isTrue();
    }

    @Test
    void onlyForceDoesNotWaitForAFenceThatHangs() {
        Subject west = fencing();
        west.promote(Mode.SMART, false);
        assertThat(west.look()).containsExactly(new Effect.WriteTrigger(false));

        west.promote(Mode.SMART, true);
        assertThat(west.asked(Map.of()).look()).contains(OPEN);
        assertThat(west.told(new Event.FenceEnded(START, false, "late"))
                        .decision()
                        .notes())
                .containsExactly("fence_command had not ended, and --force did not wait for it");
    }

    @Test
    void aNodeNeverFencesItself() {
        Subject west = standby(FENCING).calledBy(NORTH, LIST.promoted(new Term(2, "west", 20)));
        west.promote(Mode.SMART, true);
        assertThat(west.decision().fenced()).isTrue();
    }
}
