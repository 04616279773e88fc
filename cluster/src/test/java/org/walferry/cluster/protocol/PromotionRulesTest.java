package org.walferry.cluster.protocol;

import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.cluster.protocol.Subject.EAST;
import static org.walferry.cluster.protocol.Subject.FIRST;
import static org.walferry.cluster.protocol.Subject.IDLE;
import static org.walferry.cluster.protocol.Subject.LIST;
import static org.walferry.cluster.protocol.Subject.NORTH;
import static org.walferry.cluster.protocol.Subject.PLAIN;
import static org.walferry.cluster.protocol.Subject.START;
import static org.walferry.cluster.protocol.Subject.primaryAt;
import static org.walferry.cluster.protocol.Subject.standby;
import static org.walferry.cluster.protocol.Subject.standbyAt;
import static org.walferry.cluster.protocol.Subject.steer;
import static org.walferry.cluster.protocol.Subject.triggered;

import java.util.List;
import java.util.Map;
import java.util.OptionalLong;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.walferry.cluster.protocol.Decision.Mode;
import org.walferry.cluster.protocol.Effect.Goal;
import org.walferry.cluster.protocol.Event.Recovery;
import org.walferry.cluster.protocol.Event.Trigger;
import org.walferry.core.members.Term;

class PromotionRulesTest {
    private static final Term OWN = new Term(2, "west", START);
    private static final Effect ASK = new Effect.AskMembers(START);

    private final Subject west = triggered(PLAIN);

    @Test
    void fromATriggerToAPrimary() {
        assertThat(west.look()).as("while the members are asked").isEmpty();
        assertThat(west.asked(Map.of("north", standbyAt(100))).look()).containsExactly(steer(Goal.OPEN_AT_END));
        assertThat(west.shortfalls()).containsExactly("east SILENT_PRIMARY");
        assertThat(west.look(Trigger.SMART, Recovery.ENDED)).containsExactly(new Effect.StartServer());
        assertThat(west.state.roster().term()).isEqualTo(FIRST);

        assertThat(west.look(Trigger.SMART, Recovery.WRITABLE)).isEmpty();
        assertThat(west.state.roster().term()).isEqualTo(OWN);
        assertThat(Answer.of(west.state, true, null))
                .isEqualTo(new Answer(false, true, OptionalLong.of(START), false, null));
        assertThat(west.promote(Mode.FAST, false)).isEmpty();
        assertThat(west.look(Trigger.SMART, Recovery.WRITABLE))
                .containsExactly(new Effect.Finalize(OWN, west.decision()));
        assertThat(west.state.hosting()).isEqualTo(MemberState.Hosting.STANDBY_AGENT);

        assertThat(west.told(new Event.Finalized()).role()).isEqualTo(new RoleState.Primary(OWN, true, false));
        assertThat(west.state.hosting()).isEqualTo(MemberState.Hosting.PRIMARY_AGENT);
        assertThat(west.look()).isEmpty();
    }

    @Test
    void afterABootTheMembersAreAskedBeforeATermIsAnnouncedOrFinalized() {
        assertThat(west.rebooted().look(Trigger.SMART, Recovery.WRITABLE)).containsExactly(ASK);
        assertThat(west.role()).isInstanceOf(RoleState.Promoting.class);
        west.asked(Map.of()).look(Trigger.SMART, Recovery.WRITABLE);
        assertThat(west.rebooted().look(Trigger.NONE, Recovery.WRITABLE)).containsExactly(ASK);
        assertThat(west.hearsOfNorthsTerm().role()).isInstanceOf(RoleState.Finalizing.class);
        assertThat(west.calledBy(NORTH, LIST.promoted(new Term(3, "north", 5))).role())
                .isEqualTo(new RoleState.Replaced(false));
    }

    @Test
    void fastWaitsForNobodyOnlyIfThePrimaryWasJustHeard() {
        assertThat(standby().heartbeat().after(5000).look(Trigger.FAST, Recovery.ONGOING))
                .contains(steer(Goal.OPEN_NOW));
        Subject stale = standby().heartbeat().after(5001);
        assertThat(stale.look(Trigger.FAST, Recovery.ONGOING)).doesNotContain(steer(Goal.OPEN_NOW));
        assertThat(stale.asked(Map.of()).look(Trigger.FAST, Recovery.ONGOING)).containsExactly(steer(Goal.OPEN_NOW));
    }

    @Test
    void fastSaysWhomItDidNotWaitForUntilItKnowsBetter() {
        assertThat(west.look(Trigger.FAST, Recovery.ONGOING)).containsExactly(steer(Goal.OPEN_NOW));
        assertThat(west.shortfalls()).containsExactly("east NOT_AWAITED", "north NOT_AWAITED");
        assertThat(west.look(Trigger.FAST, Recovery.ENDED)).containsExactly(new Effect.StartServer());

        west.asked(Map.of("east", primaryAt(100), "north", standbyAt(101))).look(Trigger.FAST, Recovery.WRITABLE);
        assertThat(west.shortfalls()).containsExactly("north AHEAD");
    }

    @Test
    void whatWasLeftOutStaysInTheReportOnceTheServerWasAskedToOpen() {
        west.asked(Map.of()).look();
        west.asked(Map.of("north", standbyAt(100))).look();
        assertThat(west.shortfalls()).containsExactly("east SILENT_PRIMARY");

        west.asked(Map.of("east", primaryAt(100), "north", IDLE)).look(Trigger.FAST, Recovery.ENDED);
        west.look(Trigger.FAST, Recovery.WRITABLE);
        assertThat(west.shortfalls()).containsExactly("east SILENT_PRIMARY", "north NOT_OFFERED");
        assertThat(west.decision().mode()).isEqualTo(Mode.SMART);
    }

    @Test
    void aTargetIsLeftToPostgresAndItsShortfallsAreStoredFirst() {
        Map<String, String> target = Map.of("recovery_target_name", "x");
        west.told(new Event.PromoteOrdered(FIRST, Mode.TARGET, false, target, Event.Sighting.NOTHING));
        assertThat(west.asked(Map.of()).look()).contains(new Effect.SteerReplay(Goal.CATCH_UP, target, 1));
        assertThat(west.shortfalls()).containsExactly("east SILENT_PRIMARY", "north SILENT_STANDBY");
    }

    @Test
    void removingTheTriggerCancelsUnlessAnOrderComesInBetween() {
        assertThat(west.look(Trigger.NONE, Recovery.ASKED_TO_END)).isEmpty();
        assertThat(west.look(Trigger.NONE, Recovery.ONGOING)).containsExactly(new Effect.Withdraw(false));
        west.promote(Mode.SMART, false);
        assertThat(west.told(new Event.Withdrawn()).role()).isInstanceOf(RoleState.Promoting.class);

        west.look(Trigger.NONE, Recovery.ONGOING);
        assertThat(west.told(new Event.Withdrawn()).role()).isEqualTo(new RoleState.Standby(FIRST));
    }

    @Test
    void aDecisionLapsesWhenALaterPrimaryTurnsOutToExist() {
        assertThat(west.rebooted().hearsOfNorthsTerm().look()).containsExactly(new Effect.Withdraw(true));
        assertThat(west.state.announcement()).isEmpty();
        assertThat(west.state.lapse()).startsWith("north was promoted");
        assertThat(west.told(new Event.Withdrawn()).look()).containsExactly(new Effect.SetTriggerAside());
        assertThat(triggered(PLAIN)
                        .announced(NORTH, 7)
                        .hearsOfNorthsTerm()
                        .state
                        .lapse())
                .startsWith("north was promoted");
        assertThat(triggered(PLAIN).hearsOfItsRemoval().state.lapse()).contains("was removed");
    }

    @Test
    void ofTwoDecisionsTheEarlierYieldsForGood() {
        assertThat(west.announced(NORTH, START - 1).state.hasLapsed()).isFalse();
        assertThat(west.announced(NORTH, START + 1).state.lapse()).isEqualTo("a later order is promoting north");
        west.after(1).answeredBy(NORTH, IDLE).fetched("north", false).told(new Event.FenceEnded(START, true, ""));
        assertThat(west.state.hasLapsed()).isTrue();
    }

    @Test
    void aServerThatOpensInVainIsAReplacedPrimary() {
        west.hearsOfNorthsTerm().look(Trigger.SMART, Recovery.ENDED);
        assertThat(west.role()).isEqualTo(new RoleState.Replaced(false));

        Subject low = triggered(PLAIN).asked(Map.of());
        low.on(new Event.ReplicaObserved(Trigger.SMART, Recovery.WRITABLE, 0, low.wal));
        assertThat(low.role()).isEqualTo(new RoleState.Replaced(false));
        assertThat(low.state.roster().term()).isEqualTo(FIRST);
    }

    @Test
    void theOutcomesOfAnotherDecisionCountForNothing() {
        MemberState before = west.state;
        west.told(new Event.MembersAsked(1, Set.of(EAST, NORTH), Map.of()))
                .told(new Event.FenceEnded(1, true, "note"))
                .told(new Event.FetchEnded(1, "north", true, List.of("note")))
                .told(new Event.Finalized());
        assertThat(west.state).isEqualTo(before);
    }
}
