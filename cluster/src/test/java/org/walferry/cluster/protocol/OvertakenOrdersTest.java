package org.walferry.cluster.protocol;

import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.cluster.protocol.Subject.EAST;
import static org.walferry.cluster.protocol.Subject.IDLE;
import static org.walferry.cluster.protocol.Subject.LIST;
import static org.walferry.cluster.protocol.Subject.PLAIN;
import static org.walferry.cluster.protocol.Subject.PRIMARY;
import static org.walferry.cluster.protocol.Subject.WEST;

import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.OptionalLong;
import org.junit.jupiter.api.Test;
import org.walferry.cluster.protocol.Event.Recovery;
import org.walferry.cluster.store.RoleMessages;
import org.walferry.proto.v1.Description;

/** A switchover or a promotion that was cut short, and that the cluster has gone on without. */
class OvertakenOrdersTest {
    private static final long TEN_MINUTES = 600_000;
    private static final Effect UNDO = new Effect.Withdraw(true);

    @Test
    void aPrimaryWhoseStopNeverEndedIsReplacedByItsSuccessor() {
        Subject east = Subject.primary().told(new Event.StepDownAsked(WEST));
        assertThat(Protocol.watchesServer(east.state)).isFalse();
        east.told(new Event.ServerObserved(1, false, true, 1)).hearsOfNorthsTerm();
        assertThat(Protocol.watchesServer(east.state)).isTrue();
        assertThat(east.told(new Event.ServerObserved(0, true, false, 0)).role())
                .isInstanceOf(RoleState.HandingOver.class);

        assertThat(east.on(new Event.ServerObserved(0, false, false, 0))).containsExactly(new Effect.BarWrites());
        assertThat(east.role()).isInstanceOf(RoleState.Replaced.class);
    }

    @Test
    void anOrderLapsesIfItsPrimaryRunsAfterALongOutage() {
        Subject west = bootedAfter(TEN_MINUTES + 1, PRIMARY);

        assertThat(west.on(look(west, Recovery.ONGOING))).containsExactly(UNDO);
        west.told(new Event.Withdrawn());
        assertThat(west.on(look(west, Recovery.ONGOING))).containsExactly(new Effect.SetTriggerAside());
        assertThat(west.state.lapse()).contains("east runs as the primary");
    }

    @Test
    void alsoIfTheServerHadLeftRecovery() {
        Subject west = bootedAfter(TEN_MINUTES + 1, PRIMARY);

        west.on(look(west, Recovery.WRITABLE));

        assertThat(west.role()).isInstanceOf(RoleState.Replaced.class);
    }

    @Test
    void soDoesAFailbackUnlessItIsOrderedAgain() {
        Event order = new Event.FailbackOrdered(Subject.NORTHS);
        for (boolean again : List.of(false, true)) {
            Subject east =
                    Subject.replaced(PLAIN).told(order).after(TEN_MINUTES + 1).rebooted();
            if (again) {
                east.told(order);
            }

            east.told(new Event.Answered(Subject.NORTH, east.state.roster(), PRIMARY, east.now));

            assertThat(east.role()).isInstanceOf(again ? RoleState.Promoting.class : RoleState.Replaced.class);
        }
    }

    @Test
    void aTriggerThatIsFoundAtAStartIsAsOldAsItsFile() {
        for (long age : List.of(TEN_MINUTES, TEN_MINUTES + 1)) {
            Subject west = foundTrigger(age);

            assertThat(west.look(Event.Trigger.FAST, Recovery.ONGOING).contains(Subject.steer(Effect.Goal.OPEN_NOW)))
                    .as("opens without asking")
                    .isEqualTo(age == TEN_MINUTES);
            assertThat(west.answeredBy(EAST, PRIMARY).state.hasLapsed()).isEqualTo(age > TEN_MINUTES);
        }
        Subject triggeredAfresh = foundTrigger(TEN_MINUTES + 1);
        triggeredAfresh.look(Event.Trigger.NONE, Recovery.ONGOING);
        assertGoesOn(triggeredAfresh.answeredBy(EAST, PRIMARY), Recovery.ONGOING);
    }

    private static Subject foundTrigger(long ageMillis) {
        Subject west = Subject.standby().heartbeat();
        return west.told(new Event.TriggerFoundAtStart(Instant.ofEpochMilli(west.now - ageMillis)));
    }

    @Test
    void aPrimaryThatHasSteppedDownOutlivesNothingEvenIfItsServerIsStarted() {
        Subject east = Subject.primary().told(new Event.StepDownAsked(WEST));
        Description.Builder running =
                RoleMessages.describe(east.state, Description.newBuilder()).setPostgresRunning(true);
        Answer writable = RoleMessages.answer(EAST, running.build());
        Answer readOnly = RoleMessages.answer(EAST, running.setReadOnly(true).build());

        assertGoesOn(bootedAfter(TEN_MINUTES + 1, readOnly), Recovery.ONGOING);
        assertThat(bootedAfter(TEN_MINUTES + 1, writable).state.hasLapsed()).isTrue();
    }

    @Test
    void aFormerPrimaryThatIsOpenedBeforeItFollowsIsReplaced() {
        Event opened = new Event.OpenedBeforeFollowing();

        assertThat(Subject.standby().told(opened).role()).isInstanceOf(RoleState.Replaced.class);
        assertThat(Subject.primary().told(opened).role()).isInstanceOf(RoleState.Primary.class);
    }

    @Test
    void otherwiseItGoesOn() {
        Answer postgresDown = new Answer(true, false, OptionalLong.empty(), false, null);
        assertGoesOn(bootedAfter(TEN_MINUTES, PRIMARY), Recovery.ONGOING);
        assertGoesOn(bootedAfter(TEN_MINUTES + 1, IDLE), Recovery.ONGOING);
        assertGoesOn(bootedAfter(TEN_MINUTES + 1, postgresDown), Recovery.ONGOING);

        Subject orderedAgain = Subject.triggered(PLAIN)
                .after(TEN_MINUTES + 1)
                .rebooted()
                .told(new Event.PromoteOrdered(
                        Subject.FIRST, Decision.Mode.SMART, true, Map.of(), Event.Sighting.NOTHING))
                .answeredBy(EAST, PRIMARY);
        orderedAgain.on(look(orderedAgain, Recovery.ONGOING));
        assertGoesOn(orderedAgain, Recovery.ONGOING);
    }

    private static void assertGoesOn(Subject west, Recovery recovery) {
        west.on(look(west, recovery));
        assertThat(west.role()).isInstanceOf(RoleState.Promoting.class);
        assertThat(west.state.hasLapsed()).isFalse();
    }

    private static Subject bootedAfter(long millis, Answer easts) {
        Subject west = Subject.triggered(PLAIN).after(millis).rebooted();
        return west.told(new Event.Answered(EAST, LIST, easts, west.now));
    }

    private static Event look(Subject west, Recovery recovery) {
        return new Event.ReplicaObserved(Event.Trigger.SMART, recovery, 2, west.wal);
    }
}
