package org.walferry.e2e.partitions;

import java.time.Duration;
import java.time.Instant;
import java.time.OffsetDateTime;
import java.time.ZoneOffset;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/** What the run has done, for its log and its last words. */
final class Tally {
    private final long seed;
    private final Instant start = Instant.now();
    private final Map<String, Integer> faults = new TreeMap<>();
    private final Map<String, Integer> counts = new TreeMap<>();
    private final Map<String, List<Duration>> times = new TreeMap<>();

    Tally(long seed) {
        this.seed = seed;
    }

    /** With the time, so that it can be laid beside the agents' logs. */
    void note(String line) {
        System.out.printf("%tT.%<tL %s%n", OffsetDateTime.now(ZoneOffset.UTC), line);
    }

    synchronized void countFault(String kind) {
        faults.merge(kind, 1, Integer::sum);
    }

    /** Only those that found something to hit. */
    synchronized int faults() {
        return faults.values().stream().mapToInt(Integer::intValue).sum();
    }

    synchronized void add(String what, int amount) {
        counts.merge(what, amount, Integer::sum);
    }

    synchronized void time(String what, Duration time) {
        times.computeIfAbsent(what, unused -> new ArrayList<>()).add(time);
    }

    @Override
    public synchronized String toString() {
        StringBuilder text = new StringBuilder("failover run with seed %d: %d faults in %d s%n"
                .formatted(
                        seed, faults(), Duration.between(start, Instant.now()).toSeconds()));
        for (Map<String, Integer> table : List.of(faults, counts)) {
            table.forEach((what, count) -> text.append("%8d  %s%n".formatted(count, what)));
            text.append(System.lineSeparator());
        }
        times.forEach((what, all) -> {
            List<Long> millis = all.stream().map(Duration::toMillis).sorted().toList();
            text.append("%8d  %s: %d to %d ms, median %d%n"
                    .formatted(
                            all.size(), what, millis.get(0), millis.get(all.size() - 1), millis.get(all.size() / 2)));
        });
        return text.toString();
    }
}
