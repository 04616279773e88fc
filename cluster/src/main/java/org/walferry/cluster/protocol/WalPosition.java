package org.walferry.cluster.protocol;

import org.walferry.core.wal.Lsn;

/** How far a member can give WAL. */
public record WalPosition(int timeline, Lsn end) implements Comparable<WalPosition> {
    @Override
    public int compareTo(WalPosition other) {
        return timeline != other.timeline
                ? Integer.compareUnsigned(timeline, other.timeline)
                : end.compareTo(other.end);
    }

    @Override
    public String toString() {
        return end + " on timeline " + timeline;
    }
}
