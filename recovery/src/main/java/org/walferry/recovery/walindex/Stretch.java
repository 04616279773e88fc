package org.walferry.recovery.walindex;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.Deque;
import java.util.List;
import java.util.Optional;
import org.walferry.core.wal.SegmentSize;

/** The segments of one timeline from {@code first} to {@code last}, both included. */
public record Stretch(int timeline, long first, long last) {
    public long count() {
        return last - first + 1;
    }

    /** The part from {@code from} to {@code to}, both included. */
    public Optional<Stretch> within(long from, long to) {
        Stretch part = new Stretch(timeline, Math.max(first, from), Math.min(last, to));
        return part.first <= part.last ? Optional.of(part) : Optional.empty();
    }

    public Optional<Stretch> sharedWith(Stretch other) {
        return timeline == other.timeline ? within(other.first, other.last) : Optional.empty();
    }

    /** One file name, or the first and the last. */
    public String describe(SegmentSize size) {
        return size.segment(timeline, first) + (first == last ? "" : " to " + size.segment(timeline, last));
    }

    /** The fewest stretches that hold the same segments, by timeline and then by position. */
    public static List<Stretch> merge(Collection<Stretch> stretches) {
        List<Stretch> sorted = new ArrayList<>(stretches);
        sorted.sort(Comparator.comparingInt(Stretch::timeline).thenComparingLong(Stretch::first));
        Deque<Stretch> merged = new ArrayDeque<>();
        for (Stretch next : sorted) {
            Stretch previous = merged.peekLast();
            if (previous != null && previous.timeline == next.timeline && previous.last >= next.first - 1) {
                merged.removeLast();
                merged.add(new Stretch(next.timeline, previous.first, Math.max(previous.last, next.last)));
            } else {
                merged.add(next);
            }
        }
        return List.copyOf(merged);
    }
}
