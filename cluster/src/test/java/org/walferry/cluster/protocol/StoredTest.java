package org.walferry.cluster.protocol;

import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.cluster.protocol.Subject.FIRST;
import static org.walferry.cluster.protocol.Subject.LIST;
import static org.walferry.cluster.protocol.Subject.NORTH;
import static org.walferry.cluster.protocol.Subject.NORTHS;
import static org.walferry.cluster.protocol.Subject.PLAIN;
import static org.walferry.cluster.protocol.Subject.SOUTH;
import static org.walferry.cluster.protocol.Subject.WEST;
import static org.walferry.cluster.protocol.Subject.primary;
import static org.walferry.cluster.protocol.Subject.replaced;
import static org.walferry.cluster.protocol.Subject.standby;
import static org.walferry.cluster.protocol.Subject.triggered;

import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.OptionalLong;
import org.junit.jupiter.api.Test;

class StoredTest {
    private static final Moment NOW = new Moment(Instant.EPOCH, 0);

    @Test
    void aTermOfOnesOwnIsStoredWithTheRoleFirst() {
        Subject west = standby().told(RecoveryRulesTest.restore(FIRST, 2));
        MemberState before = west.state;
        Stored after = west.told(new Event.Restored()).state.stored();
        List<Stored> writes = before.stored().writesTo(after);

        assertThat(writes).containsExactly(new Stored(LIST, after.role(), after.fence()), after);
        assertThat(Protocol.settled(before.with(writes.get(0)), NOW).stored()).isEqualTo(after);
    }

    @Test
    void otherNewsIsStoredWithTheRosterFirst() {
        MemberState before = primary().state;
        Stored after = replaced(PLAIN).state.stored();
        List<Stored> writes = before.stored().writesTo(after);

        assertThat(writes)
                .containsExactly(
                        new Stored(
                                after.roster(), before.role(), before.stored().fence()),
                        after);
        assertThat(Protocol.step(before.with(writes.get(0)), new Event.ServerObserved(1, false, true, 1), NOW)
                        .effects())
                .containsExactly(new Effect.BarWrites());
        assertThat(Protocol.settled(before.with(writes.get(0)), NOW).stored()).isEqualTo(after);
    }

    @Test
    void onlyWhatChangesIsWritten() {
        Stored before = primary().state.stored();
        assertThat(before.writesTo(before)).isEmpty();
        for (Event event : List.of(new Event.Invited(SOUTH), new Event.StepDownAsked(WEST))) {
            Stored after = primary().told(event).state.stored();
            assertThat(before.writesTo(after)).containsExactly(after);
        }
    }

    @Test
    void onAFullDiskNewsIsActedOnButNoOrderAndNoPromiseToAPromotion() {
        Event announcement = new Event.Called(NORTH, LIST, OptionalLong.of(7));
        assertThat(mayLag(primary(), new Event.Called(NORTH, LIST.promoted(NORTHS), OptionalLong.empty())))
                .isTrue();
        assertThat(mayLag(primary(), new Event.Invited(SOUTH))).isFalse();
        assertThat(mayLag(primary(), new Event.Resumed())).isTrue();
        assertThat(mayLag(standby(), announcement)).isFalse();
        Event openedByHand =
                new Event.ReplicaObserved(Event.Trigger.NONE, Event.Recovery.WRITABLE, 2, Subject.wal(100));
        assertThat(mayLag(standby().hearsOfNorthsTerm(), openedByHand)).isTrue();
        assertThat(mayLag(standby().told(announcement), announcement)).isTrue();
        assertThat(mayLag(standby().told(new Event.RejoinBegan("x")), announcement))
                .isTrue();
        assertThat(mayLag(standby(), new Event.Called(NORTH, LIST.promoted(NORTHS), OptionalLong.empty())))
                .isTrue();
    }

    @Test
    void onAFullDiskAFailbackBeginsNoTerm() {
        Subject east = replaced(PLAIN)
                .told(new Event.FailbackOrdered(NORTHS))
                .asked(Map.of())
                .after(2000);
        assertThat(mayLag(east, new Event.ServerObserved(1, false, true, 3))).isFalse();
        assertThat(mayLag(triggered(PLAIN), new Event.Called(NORTH, LIST.promoted(NORTHS), OptionalLong.empty())))
                .isTrue();
    }

    private static boolean mayLag(Subject subject, Event event) {
        MemberState before = subject.state;
        return before.stored().mayLagBehind(subject.told(event).state.stored(), before, event);
    }
}
