package org.walferry.core.status;

import java.time.Duration;
import java.util.List;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.function.LongSupplier;
import org.walferry.core.wal.Lsn;

/** Remembers when a position moved, to tell in seconds how far behind something that follows it is. */
public final class LagClock {
    private static final int MAX_SAMPLES = 2048;
    private static final long MIN_SPACING_NANOS = Duration.ofMillis(10).toNanos();

    /** For each position, when the WAL between the one before and it first appeared. */
    private final NavigableMap<Lsn, Long> firstSeen = new TreeMap<>();

    private final LongSupplier nanos;

    public LagClock(LongSupplier nanos) {
        this.nanos = nanos;
    }

    public synchronized void note(Lsn position) {
        var last = firstSeen.lastEntry();
        long now = nanos.getAsLong();
        if (last == null || position.isAfter(last.getKey())) {
            boolean merge = last != null && now - last.getValue() < MIN_SPACING_NANOS;
            firstSeen.put(position, merge ? firstSeen.pollLastEntry().getValue() : now);
        }
        if (firstSeen.size() > MAX_SAMPLES) {
            thinOlderHalf();
        }
    }

    /** For how long there has been WAL beyond this position. Errs on the long side. */
    public synchronized Duration ageOfFirstAfter(Lsn follower) {
        var next = firstSeen.higherEntry(follower);
        return next == null ? Duration.ZERO : Duration.ofNanos(nanos.getAsLong() - next.getValue());
    }

    private void thinOlderHalf() {
        List<Lsn> positions = List.copyOf(firstSeen.keySet());
        for (int i = 0; i < MAX_SAMPLES / 2; i += 2) {
            firstSeen.put(positions.get(i + 1), firstSeen.remove(positions.get(i)));
        }
    }
}
