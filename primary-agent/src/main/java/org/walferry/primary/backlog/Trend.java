package org.walferry.primary.backlog;

import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;

/** How fast a backlog has grown over the last minute. */
final class Trend {
    private static final long WINDOW_NANOS = Duration.ofSeconds(60).toNanos();
    private static final long TELLING_NANOS = Duration.ofSeconds(20).toNanos();

    private record Sample(long nanos, long bytes) {}

    private final Deque<Sample> samples = new ArrayDeque<>();

    void note(long nanos, long bytes) {
        samples.addLast(new Sample(nanos, bytes));
        while (nanos - samples.getFirst().nanos() > WINDOW_NANOS) {
            samples.removeFirst();
        }
    }

    long bytesPerSecond() {
        long span = samples.isEmpty()
                ? 0
                : samples.getLast().nanos() - samples.getFirst().nanos();
        return span == 0
                ? 0
                : Math.round((samples.getLast().bytes() - samples.getFirst().bytes()) * 1e9 / span);
    }

    /** Whether it grew in both halves of the last 20 seconds, as one burst does not. */
    boolean keepsGrowing() {
        if (samples.isEmpty() || samples.getLast().nanos() - samples.getFirst().nanos() < TELLING_NANOS) {
            return false;
        }
        return bytesAgo(TELLING_NANOS) < bytesAgo(TELLING_NANOS / 2)
                && bytesAgo(TELLING_NANOS / 2) < samples.getLast().bytes();
    }

    private long bytesAgo(long nanos) {
        long then = samples.getLast().nanos() - nanos;
        return samples.stream()
                .filter(sample -> sample.nanos() - then >= 0)
                .findFirst()
                .orElseThrow()
                .bytes();
    }
}
