package org.walferry.e2e.faults;

import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.BooleanSupplier;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.core.settings.TailMode;
import org.walferry.e2e.harness.Lab;

/**
 * With no options this is a short run through the three tail modes. {@code -Dwalferry.faults=1000} goes on until so many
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
        Figures figures = new Figures(seed);
        figures.note("fault run with -Dwalferry.seed=" + seed + " in " + lab.dir());
        try (Cluster cluster = new Cluster(lab, MODES.get(0), seed, figures);
                Saboteur saboteur = new Saboteur(cluster.damage(), figures)) {
            Rounds rounds = new Rounds(cluster, new Schedule(seed), saboteur, figures);
            if (wanted == null) {
                runShort(rounds);
            } else {
                runLong(rounds, () -> figures.faults() >= wanted);
            }
            rounds.failOver(false);
            figures.add("confirmed commits", cluster.commits().workload().count());
        } finally {
            System.out.print(figures);
        }
    }

    private static void runShort(Rounds rounds) throws Exception {
        rounds.changeMode(TailMode.ASYNC);
        rounds.burst();
        rounds.switchOver();
        rounds.changeMode(TailMode.SYNC);
        rounds.burst();
        rounds.rejoin(rounds.failOver(true));
        rounds.changeMode(TailMode.OFF);
        rounds.burst();
    }

    private static void runLong(Rounds rounds, BooleanSupplier enough) throws Exception {
        for (int turn = 0; !enough.getAsBoolean(); turn++) {
            rounds.changeMode(MODES.get(turn % MODES.size()));
            for (int burst = 0; burst < BURSTS_IN_A_MODE && !enough.getAsBoolean(); burst++) {
                rounds.burst();
                if (burst % 3 == 0) {
                    rounds.switchOver();
                }
            }
            rounds.rejoin(rounds.failOver(turn % 2 == 1));
        }
    }
}
