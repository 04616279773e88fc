package org.walferry.core;

import java.time.Duration;

/** A moment on a monotonic clock, which setting the time of day does not move. */
public record Deadline(Clock clock, long nanos) {
    /** On the system's clock, for waiting on a process, a socket or a thread. An agent uses its own {@link Clock}. */
    public static Deadline after(Duration wait) {
        return Clock.SYSTEM.after(wait);
    }

    public static Deadline now() {
        return Clock.SYSTEM.passed();
    }

    public boolean hasPassed() {
        return clock.nanos() - nanos >= 0;
    }

    public Duration left() {
        return Duration.ofNanos(Math.max(0, nanos - clock.nanos()));
    }

    public Deadline plus(Duration more) {
        return new Deadline(clock, nanos + more.toNanos());
    }
}
