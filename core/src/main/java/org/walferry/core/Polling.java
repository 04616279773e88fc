package org.walferry.core;

import java.io.IOException;
import java.io.InterruptedIOException;
import java.time.Duration;

/** Waits for something that announces itself in no better way, such as a change in {@code postmaster.pid}. */
public final class Polling {
    /** A limit for work that takes as long as its data is large. */
    public static final Duration WITHOUT_LIMIT = Duration.ofDays(365);

    private static final long LONGEST_PAUSE_MILLIS = 200;

    /** What is waited for. */
    public interface Condition {
        boolean holds() throws IOException;
    }

    private Polling() {}

    /** False if the limit passes first. Pauses grow with the wait, so that they add about a tenth to it. */
    public static boolean until(Duration limit, Condition condition) throws IOException {
        long start = System.nanoTime();
        while (!condition.holds()) {
            Duration waited = Duration.ofNanos(System.nanoTime() - start);
            if (waited.compareTo(limit) >= 0) {
                return false;
            }
            try {
                Thread.sleep(Math.min(LONGEST_PAUSE_MILLIS, 3 + waited.toMillis() / 10));
            } catch (InterruptedException e) {
                Thread.currentThread().interrupt();
                throw new InterruptedIOException("interrupted while waiting");
            }
        }
        return true;
    }
}
