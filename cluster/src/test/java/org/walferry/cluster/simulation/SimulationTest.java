package org.walferry.cluster.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.DisabledIfSystemProperty;

/** docs/roles.md has the commands for a longer run, and for one seed. */
class SimulationTest {
    private static final String SEED = "walferry.seed";
    private static final long USUAL = 10_000;
    private static final long ENOUGH_FOR_THE_RARE = 1_000_000;
    private static final String RARE = "rare ";

    private final Simulation simulation = new Simulation(Flaw.NONE);

    @Test
    @DisabledIfSystemProperty(named = SEED, matches = ".+")
    void everyScheduleKeepsThePropertiesAndAllTransitionsAreReached() throws IOException {
        long schedules = Long.getLong("walferry.schedules", USUAL);
        List<String> failures = new ArrayList<>();
        String firstTrace = "";
        for (long seed = 0; seed < schedules && failures.size() < 20; seed++) {
            Optional<String> failure = simulation.run(seed, null);
            if (failure.isPresent()) {
                firstTrace = failures.isEmpty() ? simulation.trace(seed) : firstTrace;
                failures.add(failure.get());
            }
        }
        Map<String, Long> reached = simulation.transitions.reached();
        if (schedules > USUAL) {
            reached.forEach((transition, count) -> System.out.printf("%,13d  %s%n", count, transition));
        }

        assertThat(failures).as("%s%n", firstTrace).isEmpty();
        assertThat(expected(schedules >= ENOUGH_FOR_THE_RARE).filter(it -> !reached.containsKey(it)))
                .as("transitions that were never reached")
                .isEmpty();
    }

    @Test
    void aSeedDecidesEverything() {
        for (long seed = 0; seed < 20; seed++) {
            assertThat(new Simulation(Flaw.NONE).trace(seed)).isEqualTo(simulation.trace(seed));
        }
        assertThat(simulation.trace(1)).isNotEqualTo(simulation.trace(2));
    }

    @Test
    void replayOneSeed() {
        Long given = Long.getLong(SEED);
        if (given != null) {
            System.out.println(simulation.trace(given));
        }
        assertThat(simulation.run(given == null ? 0 : given, null)).isEmpty();
    }

    private static Stream<String> expected(boolean rareOnesToo) throws IOException {
        try (InputStream list = SimulationTest.class.getResourceAsStream("transitions.txt")) {
            return new String(list.readAllBytes(), StandardCharsets.UTF_8)
                    .lines()
                    .filter(line -> !line.isEmpty() && !line.startsWith("#") && (rareOnesToo || !line.startsWith(RARE)))
                    .map(line -> line.replace(RARE, ""));
        }
    }
}
