package org.walferry.core;

import java.time.Duration;

/** A moment on the monotonic clock, which setting the time of day does not move. */
public record Deadline(long nanos) {
    public static Deadline after(Duration wait) {
        return new Deadline(System.nanoTime() + wait.toNanos());
    }

    public static Deadline now() {
        return new Deadline(System.nanoTime());
    }

    public boolean hasPassed() {
        return System.nanoTime() - nanos >= 0;
    }

    public Duration left() {
        return Duration.ofNanos(Math.max(0, nanos - System.nanoTime()));
    }
}
