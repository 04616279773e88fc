package org.walferry.core;

import java.time.Duration;
import java.time.Instant;

/** The time of day for what is recorded, and a monotonic count for what is waited for. */
public interface Clock {
    Clock SYSTEM = new Clock() {
        @Override
        public Instant now() {
            return Instant.now();
        }

        @Override
        public long nanos() {
            return System.nanoTime();
        }
    };

    Instant now();

    long nanos();

    default Deadline after(Duration wait) {
        return new Deadline(this, nanos() + wait.toNanos());
    }

    /** A deadline that has passed already. */
    default Deadline passed() {
        return after(Duration.ZERO);
    }
}
