package org.walferry.cluster.contact;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.walferry.core.Problem;
import org.walferry.core.link.Wire;
import org.walferry.proto.v1.Heartbeat;

class PrimaryHealthTest {
    private static final Heartbeat WELL =
            Heartbeat.newBuilder().setPostgresPort(5432).setOpenSegment(7).build();

    /** All that the first release sends while its server is down. */
    private static final Heartbeat DOWN = Heartbeat.getDefaultInstance();

    private long now;
    private final PrimaryHealth health = new PrimaryHealth(() -> now);

    @Test
    void aServerThatStaysDownIsReportedUntilItIsBack() {
        assertThat(after(DOWN, 11)).map(Problem::code).contains("primary_down");
        assertThat(after(WELL, 1)).isEmpty();
    }

    @Test
    void quickRestartsDoNotAddUp() {
        for (int restart = 0; restart < 3; restart++) {
            assertThat(after(DOWN, 8)).isEmpty();
            assertThat(after(WELL, 1)).isEmpty();
        }
    }

    @Test
    void aSwitchoverAndASilenceAreNoOutage() {
        assertThat(after(DOWN.toBuilder().setHandingOver(true).build(), 60)).isEmpty();
        after(DOWN, 1);
        now += PrimaryHealth.PATIENCE.multipliedBy(6).toNanos();
        assertThat(health.problem("east", "promote")).isEmpty();
        health.forget();
        assertThat(after(DOWN, 1)).isEmpty();
    }

    @Test
    void thePrimarysOwnWordsArePassedOn() {
        Heartbeat beat = WELL.toBuilder()
                .addOwnTroubles(Wire.trouble(Problem.critical("commits_waiting", "commits wait", "release them")))
                .build();
        assertThat(after(beat, 11))
                .contains(Problem.critical(
                        "primary_trouble",
                        "the primary, east, reports commits_waiting: commits wait",
                        "on east: release them"));
    }

    @Test
    void anEarlierReleaseThatShipsNoSegmentsIsInTrouble() {
        assertThat(after(WELL.toBuilder().clearOpenSegment().build(), 11))
                .map(Problem::code)
                .contains("primary_trouble");
    }

    private Optional<Problem> after(Heartbeat beat, int seconds) {
        for (int second = 0; second < seconds; second++) {
            now += 1_000_000_000L;
            health.note(beat);
        }
        return health.problem("east", "promote");
    }
}
