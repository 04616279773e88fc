package org.walferry.core;

import java.time.Duration;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;

/** Wakes the threads that wait for something to change. Read {@link #version} before looking, and no change is missed. */
public final class Signal {
    private long version;

    public synchronized long version() {
        return version;
    }

    public synchronized void fire() {
        version++;
        notifyAll();
    }

    /** Returns once the signal has fired since {@code seen}, or at the limit. */
    public synchronized void awaitChange(long seen, Duration limit) throws InterruptedException {
        long deadline = System.nanoTime() + limit.toNanos();
        long left = limit.toNanos();
        while (version == seen && left > 0) {
            TimeUnit.NANOSECONDS.timedWait(this, left);
            left = deadline - System.nanoTime();
        }
    }

    /** Whether the condition came true within the limit. */
    public boolean await(BooleanSupplier condition, Duration limit) throws InterruptedException {
        Deadline deadline = Deadline.after(limit);
        while (true) {
            long seen = version();
            if (condition.getAsBoolean()) {
                return true;
            }
            if (deadline.hasPassed()) {
                return false;
            }
            awaitChange(seen, deadline.left());
        }
    }
}
