package org.walferry.primary.ship;

import java.time.Duration;
import java.util.OptionalLong;
import java.util.concurrent.TimeUnit;
import org.walferry.core.Clock;

/** Holds one standby's traffic to {@code bandwidth_limit}. WAL goes first; a backup gets what is left. */
final class Throttle {
    private static final long BURST_NANOS = Duration.ofMillis(100).toNanos();

    private final Clock clock;
    private final OptionalLong bytesPerSecond;
    private long freeAt;
    private int walWaiting;

    Throttle(OptionalLong bytesPerSecond, Clock clock) {
        this.bytesPerSecond = bytesPerSecond;
        this.clock = clock;
        freeAt = clock.nanos();
    }

    void admitWal(int bytes) throws InterruptedException {
        admit(bytes, true);
    }

    void admitBackup(int bytes) throws InterruptedException {
        admit(bytes, false);
    }

    private synchronized void admit(int bytes, boolean wal) throws InterruptedException {
        if (bytesPerSecond.isEmpty()) {
            return;
        }
        walWaiting += wal ? 1 : 0;
        try {
            // A backup pays before it sends and in small sums, so WAL never waits for a whole frame of it.
            long slice = wal ? bytes : Math.max(1, bytesPerSecond.getAsLong() / 50);
            for (long left = bytes; left > 0; left -= slice) {
                for (long wait; (wait = freeAt - clock.nanos()) > 0 || (!wal && walWaiting > 0); ) {
                    TimeUnit.NANOSECONDS.timedWait(this, wait > 0 ? wait : BURST_NANOS);
                }
                freeAt = Math.max(freeAt, clock.nanos() - BURST_NANOS)
                        + Math.min(left, slice) * 1_000_000_000L / bytesPerSecond.getAsLong();
            }
        } finally {
            walWaiting -= wal ? 1 : 0;
            notifyAll();
        }
    }
}
