package org.walferry.primary.ship;

import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Collections;
import java.util.Deque;
import org.walferry.core.link.Transport;

/**
 * How many connections it takes to fill the link to a standby. One carries at most a window in each round trip, and a
 * kernel's usual TCP buffers allow little more. A slow link gets no second one: heartbeats would queue for longer.
 */
final class LinkWidth {
    static final int MOST_CONNECTIONS = 7;

    /** With less than this on its way, the window is not what holds one connection back. */
    private static final int WINDOW_LIMITS_FROM = Transport.WINDOW_BYTES / 3;

    /** Generous, since each widening takes some round trips. */
    private static final int BYTES_FOR_A_CONNECTION = Transport.WINDOW_BYTES / 5;

    private static final long INTERVAL_NANOS = Duration.ofMillis(250).toNanos();

    /** Below this, a heartbeat's time says more of the two agents than of the link. */
    private static final long SHORT_NANOS = Duration.ofMillis(15).toNanos();

    private static final int ROUND_TRIPS_KEPT = 4;

    private final Deque<Long> roundTrips = new ArrayDeque<>();
    private volatile int connections = 1;
    private volatile long roundTripNanos;
    private int filesInFlight;
    private long filesBegun;
    private long since;
    private long bytes;

    int connections() {
        return connections;
    }

    /** Changes with every file that is begun; negative while one is on its way. */
    synchronized long quietSpell() {
        return filesInFlight == 0 ? filesBegun : -1;
    }

    /** Counts only if no file has travelled since {@code spell} was read, since a queue is no distance. */
    synchronized void noteRoundTrip(long spell, long nanos) {
        if (spell >= 0 && spell == quietSpell()) {
            roundTrips.addLast(nanos);
            if (roundTrips.size() > ROUND_TRIPS_KEPT) {
                roundTrips.removeFirst();
            }
            roundTripNanos = Collections.min(roundTrips);
        }
    }

    boolean seemsLong() {
        return roundTripNanos() > SHORT_NANOS;
    }

    /** Zero until it is measured. */
    long roundTripNanos() {
        return roundTripNanos;
    }

    /** The route may be another one. */
    synchronized void noteNewSession() {
        roundTrips.clear();
    }

    synchronized void noteFileBegun(long now) {
        filesBegun++;
        if (filesInFlight++ == 0) {
            since = now;
            bytes = 0;
        }
    }

    synchronized void noteFileEnded() {
        filesInFlight--;
    }

    /** True if more connections are wanted now. They fall by one at a time, since a rate over so short a time jumps about. */
    synchronized boolean noteSent(int count, long now) {
        bytes += count;
        if (now - since < INTERVAL_NANOS) {
            return false;
        }
        double onTheWay = (double) bytes / (now - since) * (seemsLong() ? roundTripNanos() : 0);
        int wanted = onTheWay < WINDOW_LIMITS_FROM ? 1 : (int) Math.ceil(onTheWay / BYTES_FOR_A_CONNECTION);
        int before = connections;
        connections = Math.max(Math.max(1, before - 1), Math.min(MOST_CONNECTIONS, wanted));
        since = now;
        bytes = 0;
        return connections > before;
    }
}
