package org.walferry.e2e.benchmark;

import java.time.Duration;
import java.util.concurrent.Callable;
import java.util.concurrent.locks.LockSupport;
import org.walferry.e2e.harness.Running;

/** Times work. The harness looks every 40 ms, which is too seldom for that. */
final class Stopwatch {
    private static final Duration LIMIT = Duration.ofSeconds(Long.getLong("walferry.wait", 600));
    private static final long SHORTEST_PAUSE_NANOS = 500_000;
    private static final long LONGEST_PAUSE_NANOS = 20_000_000;

    private final long start = System.nanoTime();

    double seconds() {
        return (System.nanoTime() - start) / 1e9;
    }

    double millis() {
        return seconds() * 1000;
    }

    /** Pauses between looks for a hundredth of the time gone, so that looking costs little processor or precision. */
    Stopwatch until(String what, Callable<Boolean> condition) throws Exception {
        while (!condition.call()) {
            long gone = System.nanoTime() - start;
            if (gone > LIMIT.toNanos()) {
                throw new AssertionError("waited " + LIMIT + " for " + what);
            }
            LockSupport.parkNanos(Math.max(SHORTEST_PAUSE_NANOS, Math.min(LONGEST_PAUSE_NANOS, gone / 100)));
        }
        return this;
    }

    /** Runs a command, which must succeed, to its end. */
    Stopwatch until(Running command) {
        command.finish(LIMIT).ok();
        return this;
    }
}
