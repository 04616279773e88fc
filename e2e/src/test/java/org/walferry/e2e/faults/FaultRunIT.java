package org.walferry.e2e.faults;

import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.core.settings.TailMode;
import org.walferry.e2e.harness.Lab;

/**
 * With no options this is a short run, which {@link IncidentsIT} completes. {@code -Dwalferry.faults=1000} goes on until so many
 * faults have landed, with a fresh seed unless {@code -Dwalferry.seed} repeats one.
 */
class FaultRunIT {
    private static final List<TailMode> MODES = List.of(TailMode.ASYNC, TailMode.SYNC, TailMode.OFF);
    private static final int BURSTS_IN_A_MODE = 6;
    private static final long SEED_OF_SHORT_RUN = 1;

    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void promisesHoldUnderFaults() throws Exception {
        Integer wanted = Integer.getInteger("walferry.faults");
        long seed = Long.getLong(
                "walferry.seed",
                wanted == null ? SEED_OF_SHORT_RUN : ThreadLocalRandom.current().nextInt(1_000_000));
        try (FaultRun run = new FaultRun(lab, MODES.get(0), seed)) {
            if (wanted == null) {
                runShort(run);
            } else {
                runLong(run, wanted);
            }
        }
    }

    private static void runShort(FaultRun run) throws Exception {
        Rounds rounds = run.rounds();
        rounds.changeMode(TailMode.ASYNC);
        rounds.burst();
        rounds.switchOver();
        rounds.changeMode(TailMode.SYNC);
        rounds.burst();
        run.incidents().play(Incident.OLD_PRIMARY_REBOOTS);
        run.incidents().twoTriggers();
    }

    private static void runLong(FaultRun run, int wanted) throws Exception {
        Rounds rounds = run.rounds();
        for (int turn = 0; run.faults() < wanted; turn++) {
            rounds.changeMode(MODES.get(turn % MODES.size()));
            for (int burst = 0; burst < BURSTS_IN_A_MODE && run.faults() < wanted; burst++) {
                rounds.burst();
                if (burst % 3 == 0) {
                    rounds.switchOver();
                } else {
                    run.incidents().play(run.schedule().nextIncident());
                }
            }
        }
        rounds.failOver(false);
    }
}
