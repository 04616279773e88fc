package org.walferry.cluster.protocol;

import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.cluster.protocol.Subject.FENCING;
import static org.walferry.cluster.protocol.Subject.FIRST;
import static org.walferry.cluster.protocol.Subject.IDLE;
import static org.walferry.cluster.protocol.Subject.LIST;
import static org.walferry.cluster.protocol.Subject.NORTH;
import static org.walferry.cluster.protocol.Subject.NORTHS;
import static org.walferry.cluster.protocol.Subject.PRIMARY;
import static org.walferry.cluster.protocol.Subject.START;
import static org.walferry.cluster.protocol.Subject.WEST;
import static org.walferry.cluster.protocol.Subject.primary;
import static org.walferry.cluster.protocol.Subject.refusal;
import static org.walferry.cluster.protocol.Subject.standby;
import static org.walferry.cluster.protocol.Subject.steer;

import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.OptionalLong;
import java.util.function.UnaryOperator;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.walferry.cluster.protocol.Decision.Mode;
import org.walferry.cluster.protocol.Event.Recovery;
import org.walferry.cluster.protocol.Event.Sighting;
import org.walferry.cluster.protocol.Event.Trigger;
import org.walferry.core.members.Term;

class PromotionOrdersTest {
    private final Subject west = standby();

    @ParameterizedTest
    @EnumSource(names = {"NONE", "UNCLEAR"})
    void nothingHappensWithoutAClearTrigger(Trigger trigger) {
        assertThat(west.look(trigger, Recovery.ONGOING)).isEmpty();
        assertThat(west.role()).isEqualTo(new RoleState.Standby(FIRST));
    }

    @ParameterizedTest
    @EnumSource(names = {"SMART", "FAST"})
    void aTriggerIsADecisionAgainstTheKnownTerm(Trigger trigger) {
        assertThat(west.look(trigger, Recovery.ONGOING)).containsExactly(new Effect.AskMembers(START));
        assertThat(west.decision())
                .isEqualTo(new Decision(
                        Mode.valueOf(trigger.name()),
                        false,
                        Map.of(),
                        FIRST,
                        Instant.ofEpochMilli(START),
                        false,
                        List.of(),
                        List.of()));
        assertThat(west.state.announcement()).hasValue(START);
    }

    @Test
    void aTriggerFoundInALaterTermIsSetAsideAndTheNextOneCounts() {
        assertThat(west.hearsOfNorthsTerm().look()).containsExactly(new Effect.SetTriggerAside());
        assertThat(west.state.lapse()).isEqualTo("north was promoted meanwhile, on timeline 2");

        west.look(Trigger.NONE, Recovery.ONGOING);
        west.look();
        assertThat(west.decision().against()).isEqualTo(NORTHS);
        assertThat(west.state.lapse()).isNull();
    }

    @Test
    void aRemovedMemberIsPromotedOnlyByForceAndIsThenAClusterOfItsOwn() {
        assertThat(west.hearsOfItsRemoval().look()).isEmpty();
        assertThat(refusal(west.promote(Mode.SMART, false))).contains("was removed", "--force");

        assertThat(west.promote(Mode.SMART, true)).isEmpty();
        assertThat(west.state.roster().members()).containsExactly(WEST);
        assertThat(west.state.roster().clusterId()).isNotEqualTo(LIST.clusterId());
        assertThat(west.decision().fenced()).isTrue();
    }

    @Test
    void pgPromoteIsAnOrderLikeAnyOther() {
        assertThat(west.look(Trigger.NONE, Recovery.ASKED_TO_END))
                .containsExactly(new Effect.WriteTrigger(false), new Effect.AskMembers(START));
        assertThat(standby().look(Trigger.FAST, Recovery.ASKED_TO_END)).containsExactly(new Effect.AskMembers(START));
        assertThat(standby().hearsOfNorthsTerm().look(Trigger.NONE, Recovery.ASKED_TO_END))
                .containsExactly(new Effect.Withdraw(true));

        Subject removed = standby().hearsOfItsRemoval();
        removed.look(Trigger.NONE, Recovery.ASKED_TO_END);
        assertThat(removed.state.roster().members()).containsExactly(WEST);
    }

    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            value = {
                "AGENT_ALONE|though its PostgreSQL is down",
                "POSTGRES_ALONE|the PostgreSQL of the primary, east, still answers",
                "AGENT_AND_POSTGRES|the agent of the primary, east, still answers / `walferry switchover`"
            })
    void aPrimaryThatAnswersTakesForce(Sighting sighting, String words) {
        assertThat(refusal(west.on(new Event.PromoteOrdered(FIRST, Mode.SMART, false, Map.of(), sighting))))
                .contains(words);
        assertThat(west.state.decision()).isEmpty();
        west.told(new Event.PromoteOrdered(FIRST, Mode.SMART, true, Map.of(), sighting));
        assertThat(west.decision().force()).isTrue();
    }

    @Test
    void aSightingIsOnlyOfAMemberThatTakesItselfForThePrimary() {
        assertThat(Sighting.of(IDLE)).isEqualTo(Sighting.NOTHING);
        assertThat(Sighting.of(PRIMARY)).isEqualTo(Sighting.AGENT_AND_POSTGRES);
        assertThat(Sighting.of(new Answer(true, false, OptionalLong.empty(), false, null)))
                .isEqualTo(Sighting.AGENT_ALONE);
    }

    @Test
    void aForcedOrderComesAfterARivalsWhateverTheClocksSay() {
        assertThat(refusal(west.announced(NORTH, 2 * START).promote(Mode.SMART, false)))
                .contains("north is being promoted");
        west.promote(Mode.SMART, true);
        assertThat(west.decision().stamp()).isEqualTo(2 * START + 1);
    }

    @Test
    void anOrderAgainstAnEarlierTermIsRefusedAlsoDuringAPromotion() {
        Event stale = new Event.PromoteOrdered(FIRST, Mode.FAST, true, Map.of(), Sighting.NOTHING);
        assertThat(refusal(west.hearsOfNorthsTerm().on(stale))).contains("north was promoted meanwhile");
        assertThat(west.state.decision()).isEmpty();

        west.promote(Mode.SMART, false);
        assertThat(refusal(west.on(stale))).contains("north was promoted meanwhile");
        assertThat(west.decision().mode()).isEqualTo(Mode.SMART);
    }

    @Test
    void aSecondOrderChangesTheWayAndKeepsTheStampAndTheForce() {
        west.promote(Mode.SMART, true);
        west.look();
        west.after(5).promote(Mode.FAST, false);

        assertThat(west.look()).containsExactly(new Effect.WriteTrigger(true));
        assertThat(west.decision().stamp()).isEqualTo(START);
        assertThat(west.decision().force()).isTrue();
        assertThat(refusal(west.hearsOfNorthsTerm().promote(Mode.SMART, true))).contains("has lapsed");
    }

    @Test
    void onlyAStandbyTakesOrders() {
        assertThat(refusal(primary().promote(Mode.SMART, true))).contains("not a standby");
        assertThat(refusal(primary().on(new Event.SwitchoverOrdered(FIRST)))).contains("not a standby");
        assertThat(refusal(primary().on(new Event.FailbackOrdered(FIRST)))).contains("not a replaced primary");
        assertThat(refusal(west.hearsOfItsRemoval().on(new Event.SwitchoverOrdered(FIRST))))
                .contains("not a standby");
    }

    @Test
    void aSwitchoverNeedsNoFenceNoAnswersAndNoGrace() {
        Subject west = standby(FENCING)
                .told(new Event.HeartbeatCame(Subject.EAST, null))
                .told(new Event.SwitchoverOrdered(FIRST));
        assertThat(refusal(west.on(new Event.SwitchoverOrdered(FIRST)))).contains("already under way");
        assertThat(Answer.of(west.state, true, null).takingOver()).isTrue();

        west.told(new Event.SwitchoverReady()).promote(Mode.SMART, false);
        assertThat(west.look(Trigger.NONE, Recovery.ONGOING))
                .containsExactly(
                        new Effect.WriteTrigger(false), new Effect.AskMembers(START), steer(Effect.Goal.OPEN_AT_END));
        west.look(Trigger.SMART, Recovery.WRITABLE);
        assertThat(west.shortfalls()).isEmpty();
        assertThat(west.told(new Event.Finalized()).role())
                .isEqualTo(new RoleState.Primary(new Term(2, "west", START), false, false));
    }

    @Test
    void aCandidateThatHasNotHeardThePrimaryLatelyAsksWhetherItWasRemovedMeanwhile() {
        west.told(new Event.SwitchoverOrdered(FIRST)).told(new Event.SwitchoverReady());

        assertThat(west.look(Trigger.NONE, Recovery.ONGOING))
                .containsExactly(new Effect.WriteTrigger(false), new Effect.AskMembers(START));
    }

    @Test
    void onlyFastCutsASwitchoverShort() {
        west.told(new Event.SwitchoverOrdered(FIRST))
                .told(new Event.SwitchoverReady())
                .promote(Mode.FAST, false);
        assertThat(west.decision().mode()).isEqualTo(Mode.FAST);
    }

    @Test
    void aSwitchoverThatWasGivenUpOrOvertakenNeverPromotes() {
        List<UnaryOperator<Subject>> endings = List.of(
                it -> it.told(new Event.SwitchoverAbandoned()),
                it -> it.told(new Event.Started()),
                Subject::hearsOfNorthsTerm,
                Subject::hearsOfItsRemoval);
        for (UnaryOperator<Subject> ending : endings) {
            Subject candidate = ending.apply(standby().told(new Event.SwitchoverOrdered(FIRST)));
            assertThat(refusal(candidate.on(new Event.SwitchoverReady()))).contains("walferry status");
            assertThat(candidate.state.decision()).isEmpty();
        }
        assertThat(refusal(west.hearsOfNorthsTerm().on(new Event.SwitchoverOrdered(FIRST))))
                .contains("promoted meanwhile");
        assertThat(west.state.takingOver()).isFalse();
    }
}
