package org.walferry.primary.wal;

import java.io.Closeable;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CopyOnWriteArrayList;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Clock;
import org.walferry.core.Deadline;
import org.walferry.core.status.LagClock;
import org.walferry.core.status.Status;
import org.walferry.core.wal.Lsn;

/** How far the primary has flushed WAL. */
public final class WritePosition {
    private static final Duration STALE = Duration.ofSeconds(3);

    private static final Duration UNTIL_REST = Duration.ofSeconds(3);

    private final Clock clock;
    private final List<Runnable> followers = new CopyOnWriteArrayList<>();
    private final LagClock lag;
    private volatile Lsn written = Lsn.ZERO;
    private volatile Lsn first = Lsn.ZERO;
    private volatile Lsn followable = Lsn.ZERO;
    private volatile Deadline staleAt;
    private volatile Deadline restAt;
    private volatile @Nullable Instant knownAt;

    public WritePosition(Clock clock) {
        this.clock = clock;
        lag = new LagClock(clock::nanos);
        staleAt = clock.passed();
        restAt = clock.after(UNTIL_REST);
    }

    /** The follower runs whenever there is more for a tail to send, until the result is closed. */
    public Closeable follow(Runnable follower) {
        followers.add(follower);
        return () -> followers.remove(follower);
    }

    public synchronized void note(Lsn flushed) {
        if (written.equals(Lsn.ZERO)) {
            first = flushed;
        }
        if (flushed.isAfter(written)) {
            written = flushed;
            restAt = clock.after(UNTIL_REST);
        }
        lag.note(written);
        staleAt = clock.after(STALE);
        knownAt = clock.now();
    }

    /** Also lets the tails send up to there. */
    public void offer(Lsn flushed) {
        note(flushed);
        if (flushed.isAfter(followable)) {
            followable = flushed;
            followers.forEach(Runnable::run);
        }
    }

    public Lsn followable() {
        return followable;
    }

    public Optional<Lsn> lastKnown() {
        return Optional.of(written).filter(lsn -> !lsn.equals(Lsn.ZERO));
    }

    /** Empty unless the server has just said so. */
    public Optional<Lsn> current() {
        return lastKnown().filter(lsn -> !staleAt.hasPassed());
    }

    /** Whether the server has written nothing for some seconds. */
    public boolean isAtRest() {
        return restAt.hasPassed();
    }

    /** Whether all WAL after this position was seen to be written, so that its age is known. */
    public boolean wasFollowedFrom(Lsn position) {
        return !first.equals(Lsn.ZERO) && !position.isBefore(first);
    }

    public Duration ageOfFirstAfter(Lsn durable) {
        return lag.ageOfFirstAfter(durable);
    }

    public Status.Exposure exposure(Optional<Lsn> durable) {
        Optional<Lsn> now = current();
        if (now.isEmpty() || durable.isEmpty()) {
            return Status.Exposure.unknown(now.isEmpty() ? knownAt : null);
        }
        return Status.Exposure.of(Math.max(0, now.get().minus(durable.get())), ageOfFirstAfter(durable.get()));
    }
}
