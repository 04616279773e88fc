package org.walferry.cluster.protocol;

import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.cluster.protocol.Subject.EAST;
import static org.walferry.cluster.protocol.Subject.FIRST;
import static org.walferry.cluster.protocol.Subject.IDLE;
import static org.walferry.cluster.protocol.Subject.NORTHS;
import static org.walferry.cluster.protocol.Subject.PLAIN;
import static org.walferry.cluster.protocol.Subject.SOUTH;
import static org.walferry.cluster.protocol.Subject.START;
import static org.walferry.cluster.protocol.Subject.WEST;
import static org.walferry.cluster.protocol.Subject.refusal;
import static org.walferry.cluster.protocol.Subject.standby;

import java.util.OptionalLong;
import org.junit.jupiter.api.Test;
import org.walferry.core.members.Term;

class PrimaryRulesTest {
    private static final Event STEP_DOWN = new Event.StepDownAsked(WEST);

    private final Subject east = new Subject(EAST, new RoleState.Primary(FIRST, true, false), PLAIN);

    @Test
    void theGraceEndsOnlyInItsOwnTerm() {
        assertThat(east.told(new Event.StandbyCaughtUp(NORTHS)).state.isInGrace())
                .isTrue();
        assertThat(east.told(new Event.StandbyCaughtUp(FIRST)).state.isInGrace())
                .isFalse();
        assertThat(standby().state.isInGrace()).isFalse();
    }

    @Test
    void theGraceGoesOnDuringAHandover() {
        assertThat(east.told(STEP_DOWN)
                        .told(new Event.StandbyCaughtUp(NORTHS))
                        .state
                        .isInGrace())
                .isTrue();
        assertThat(east.told(new Event.StandbyCaughtUp(FIRST)).state.isInGrace())
                .isFalse();
    }

    @Test
    void aNewTimelineIsANewTerm() {
        assertThat(east.after(1)
                        .told(new Event.TimelineAdvanced(1))
                        .state
                        .roster()
                        .term())
                .isEqualTo(FIRST);
        assertThat(east.told(new Event.TimelineAdvanced(2)).state.roster().term())
                .isEqualTo(new Term(2, "east", START + 1));
    }

    @Test
    void aPrimaryThatSteppedDownWaitsForItsCandidatesWord() {
        assertThat(refusal(east.on(new Event.StepDownAsked(SOUTH)))).contains("not shipping to south");
        assertThat(east.state.isDownOnPurpose()).isFalse();
        east.told(STEP_DOWN)
                .told(new Event.HandoverObserved(null))
                .told(new Event.HandoverObserved(new Answer(false, true, OptionalLong.empty(), true, null)))
                .told(new Event.HandoverObserved(new Answer(false, true, OptionalLong.of(7), false, null)));
        assertThat(east.state.isDownOnPurpose()).isTrue();
        assertThat(east.state.isPrimary()).isTrue();

        assertThat(east.on(new Event.HandoverObserved(IDLE))).containsExactly(new Effect.ResumePrimary());
        assertThat(east.rebooted().on(new Event.HandoverObserved(null))).containsExactly(new Effect.ResumePrimary());
        assertThat(east.state.isDownOnPurpose()).isTrue();
        assertThat(refusal(east.on(STEP_DOWN))).contains("not shipping to west");
        assertThat(east.told(new Event.Resumed())
                        .told(new Event.HandoverObserved(null))
                        .role())
                .isEqualTo(new RoleState.Primary(FIRST, true, false));
    }

    @Test
    void removingTheCandidateCallsTheSwitchoverOff() {
        assertThat(east.told(STEP_DOWN).told(new Event.Removed("west")).on(new Event.HandoverObserved(null)))
                .containsExactly(new Effect.ResumePrimary());
    }

    @Test
    void aSuccessorMakesItAStandbyAndNotAReplacedPrimary() {
        assertThat(east.told(new Event.HandedOver()).state.isPrimary()).isTrue();
        assertThat(east.told(STEP_DOWN).hearsOfNorthsTerm().state.isPrimary()).isFalse();
        assertThat(east.on(new Event.HandoverObserved(IDLE))).containsExactly(new Effect.BecomeStandby());
        assertThat(east.told(new Event.HandedOver()).role()).isEqualTo(new RoleState.Standby(null));
    }
}
