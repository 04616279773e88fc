package org.walferry.cluster.simulation;

import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Runs schedules. A seed decides everything in one. */
public final class Simulation {
    final Transitions transitions = new Transitions();

    private final Flaw flaw;

    Simulation(Flaw flaw) {
        this.flaw = flaw;
    }

    /** The first failure of this property, for a caller in another class loader. Others are passed over. */
    public static Optional<String> search(String flaw, String property, long schedules) {
        Simulation simulation = new Simulation(Flaw.valueOf(flaw));
        for (long seed = 0; seed < schedules; seed++) {
            Optional<String> failure = simulation.run(seed, null).filter(it -> it.contains(property + ": "));
            if (failure.isPresent()) {
                return failure;
            }
        }
        return Optional.empty();
    }

    /** Returns what went wrong. */
    Optional<String> run(long seed, @Nullable List<String> trace) {
        World world = new World(new Scheduler(seed, trace), flaw, transitions);
        try {
            world.found();
            world.time.runFor(100);
            new Chaos(world).run();
            world.audit.checkAgainst(new Operator(world).repair().disk.data);
            return Optional.empty();
        } catch (Violation e) {
            return Optional.of("seed " + seed + ": " + e.getMessage());
        } catch (RuntimeException e) {
            return Optional.of("seed " + seed + ": " + e + " at "
                    + Stream.of(e.getStackTrace()).limit(4).toList());
        }
    }

    /** All that happened, and how it ended. */
    String trace(long seed) {
        List<String> lines = new ArrayList<>();
        String end = run(seed, lines).orElse("seed " + seed + " passes");
        return String.join("\n", lines) + "\n" + end;
    }
}
