package org.walferry.e2e.faults;

import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.walferry.core.settings.TailMode;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Story;

/** What the short fault run leaves out, once each: the other incidents with {@code tail = sync}, then {@code off}. */
@Story
class IncidentsIT {
    private static final long SEED = Long.getLong("walferry.seed", 1);

    @RegisterExtension
    final Lab lab = new Lab();

    private FaultRun run;

    @BeforeAll
    void settleASoundCluster() throws Exception {
        run = new FaultRun(lab, TailMode.SYNC, SEED);
        run.rounds().changeMode(TailMode.SYNC);
    }

    @AfterAll
    void stop() throws InterruptedException {
        run.close();
    }

    @ParameterizedTest
    @EnumSource(
            mode = EnumSource.Mode.EXCLUDE,
            names = {"PLAIN_FAILOVER", "OLD_PRIMARY_REBOOTS", "TWO_TRIGGERS"})
    @Order(1)
    void noConfirmedCommitIsLostWithoutAReport(Incident incident) throws Exception {
        run.incidents().play(incident);
    }

    @Test
    @Order(2)
    void archivedSegmentsSurviveWithoutATail() throws Exception {
        run.rounds().changeMode(TailMode.OFF);
        run.rounds().burst();
        run.rounds().failOver(false);
    }
}
