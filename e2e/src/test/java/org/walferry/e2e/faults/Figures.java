package org.walferry.e2e.faults;

import java.time.Duration;
import java.time.Instant;
import java.time.OffsetDateTime;
import java.time.ZoneOffset;
import java.util.EnumMap;
import java.util.Map;
import java.util.TreeMap;

/** What the run has done, for its log and its last words. */
final class Figures {
    private final long seed;
    private final Instant start = Instant.now();
    private final Map<Fault, Integer> faults = new EnumMap<>(Fault.class);
    private final Map<String, Long> counts = new TreeMap<>();

    Figures(long seed) {
        this.seed = seed;
    }

    /** With the time, so that it can be laid beside the agents' logs. */
    void note(String line) {
        System.out.printf("%tT.%<tL %s%n", OffsetDateTime.now(ZoneOffset.UTC), line);
    }

    synchronized void countFault(Fault fault) {
        faults.merge(fault, 1, Integer::sum);
    }

    /** Only those that found something to hit. */
    synchronized int faults() {
        return faults.values().stream().mapToInt(Integer::intValue).sum();
    }

    void count(String what) {
        add(what, 1);
    }

    synchronized void add(String what, long amount) {
        counts.merge(what, amount, Long::sum);
    }

    @Override
    public synchronized String toString() {
        StringBuilder text = new StringBuilder("fault run with seed %d: %d faults in %d s%n"
                .formatted(
                        seed, faults(), Duration.between(start, Instant.now()).toSeconds()));
        faults.forEach((fault, count) -> text.append("%8d  %s%n".formatted(count, fault.label())));
        text.append(System.lineSeparator());
        counts.forEach((what, count) -> text.append("%8d  %s%n".formatted(count, what)));
        return text.toString();
    }
}
