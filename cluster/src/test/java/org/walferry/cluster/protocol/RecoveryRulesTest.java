package org.walferry.cluster.protocol;

import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.cluster.protocol.Subject.EAST;
import static org.walferry.cluster.protocol.Subject.FIRST;
import static org.walferry.cluster.protocol.Subject.NORTHS;
import static org.walferry.cluster.protocol.Subject.PLAIN;
import static org.walferry.cluster.protocol.Subject.START;
import static org.walferry.cluster.protocol.Subject.WEST;
import static org.walferry.cluster.protocol.Subject.primary;
import static org.walferry.cluster.protocol.Subject.refusal;
import static org.walferry.cluster.protocol.Subject.replaced;
import static org.walferry.cluster.protocol.Subject.standby;

import java.nio.file.Path;
import java.util.List;
import java.util.OptionalLong;
import org.junit.jupiter.api.Test;
import org.walferry.core.members.Term;
import org.walferry.core.postgres.ServerSpec;
import org.walferry.core.wal.Lsn;

class RecoveryRulesTest {
    private static final ServerSpec COPY = new ServerSpec(Path.of("/copy"), Path.of("/bin"), 5432, null);

    static Event restore(Term against, int timeline) {
        return new Event.RestoreDecided(against, timeline, COPY, null, Lsn.ZERO);
    }

    @Test
    void aRejoinRunsNoAgentUntilItHasEnded() {
        Subject east = replaced(PLAIN).told(new Event.RejoinOrdered()).told(new Event.RejoinBegan("label"));
        assertThat(east.state.hosting()).isEqualTo(MemberState.Hosting.NO_AGENT);
        assertThat(Protocol.watchesServer(east.state)).isTrue();
        assertThat(east.on(new Event.ServerObserved(0, false, false, 0)))
                .as("a rejoin that was killed may leave a directory that a boot would start writable")
                .containsExactly(new Effect.BarWrites());
        assertThat(east.on(new Event.ServerObserved(0, true, false, 0))).isEmpty();
        assertThat(east.on(new Event.ServerObserved(1, false, true, 1))).containsExactly(new Effect.BarWrites());
        assertThat(east.told(new Event.Rejoined()).role()).isEqualTo(new RoleState.Standby(NORTHS));
    }

    @Test
    void neitherThePrimaryNorARemovedMemberRejoins() {
        for (Event order : List.of(new Event.RejoinOrdered(), new Event.RejoinBegan("label"))) {
            Subject east = primary();
            Subject removed = standby().hearsOfItsRemoval();
            assertThat(refusal(east.on(order))).contains("nothing to rejoin");
            assertThat(refusal(removed.on(order))).contains("invite it again");
            assertThat(List.of(east.role(), removed.role())).noneMatch(RoleState.Rejoining.class::isInstance);
            primary().told(new Event.StepDownAsked(WEST)).hearsOfNorthsTerm().told(order);
        }
    }

    @Test
    void aRestoreBeginsItsTermOnlyOnceTheCopyIsInUse() {
        Subject west = standby().told(restore(FIRST, 2));
        assertThat(west.state.roster().term()).isEqualTo(FIRST);
        assertThat(west.on(new Event.ServerObserved(0, false, false, 0))).containsExactly(new Effect.BarWrites());
        assertThat(west.told(new Event.Restored()).role())
                .isEqualTo(new RoleState.Primary(new Term(2, "west", START), true, false));
        assertThat(standby()
                        .hearsOfItsRemoval()
                        .told(restore(FIRST, 2))
                        .told(new Event.Restored())
                        .state
                        .isPrimary())
                .isTrue();
    }

    @Test
    void aRestoreLapsesForGoodOnceThePrimaryHasBeenSeenRunning() {
        Subject west = standby().told(restore(FIRST, 2));
        west.answeredBy(EAST, new Answer(true, false, OptionalLong.empty(), false, null))
                .answeredBy(EAST, Subject.IDLE);
        assertThat(west.state.hasLapsed()).isFalse();

        west.answeredBy(EAST, Subject.PRIMARY).told(new Event.Unanswered(EAST));

        assertThat(refusal(west.on(new Event.Restored()))).contains("east, has run since");
        assertThat(Advice.of(west.state, 0).orElseThrow().problem().message()).contains("has run as the primary");
        assertThat(west.told(restore(FIRST, 3)).told(new Event.Restored()).state.isPrimary())
                .isTrue();
    }

    @Test
    void aRestoreYieldsToAPromotion() {
        assertThat(refusal(standby().on(restore(FIRST, 1)))).contains("another member was promoted");
        assertThat(refusal(standby().hearsOfNorthsTerm().on(restore(FIRST, 3))))
                .contains("another member was promoted");
        assertThat(refusal(standby().told(restore(FIRST, 3)).hearsOfNorthsTerm().on(new Event.Restored())))
                .contains("another member was promoted");
    }
}
