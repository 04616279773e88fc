package org.walferry.cluster.simulation;

import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.TimelineHistory;

/** A WAL record, and so all the WAL that leads up to it. Two records at one position are equal only if identical. */
final class Wal {
    final @Nullable Wal previous;
    final int end;
    final int timeline;

    /** The first record of its timeline. */
    final Wal start;

    private final int identity;
    private @Nullable TimelineHistory history;

    Wal(@Nullable Wal previous, int timeline, int identity) {
        this.previous = previous;
        this.timeline = timeline;
        this.identity = identity;
        end = previous == null ? 1 : previous.end + 1;
        start = previous == null || previous.timeline != timeline ? this : previous.start;
    }

    Wal upTo(long position) {
        Wal record = this;
        while (record.end > position && record.previous != null) {
            record = record.previous;
        }
        return record;
    }

    boolean contains(Wal other) {
        return upTo(other.end) == other;
    }

    Wal sharedWith(Wal other) {
        Wal ours = upTo(other.end);
        for (Wal theirs = other.upTo(end); ours != theirs; theirs = theirs.previous) {
            ours = ours.previous;
        }
        return ours;
    }

    TimelineHistory history() {
        if (start.history == null) {
            List<TimelineHistory.Fork> forks = new ArrayList<>();
            for (Wal last = start.previous; last != null; last = last.start.previous) {
                forks.add(0, new TimelineHistory.Fork(last.timeline, new Lsn(last.end), ""));
            }
            start.history = new TimelineHistory(timeline, forks);
        }
        return start.history;
    }

    @Override
    public String toString() {
        return timeline + "/" + end + "#" + identity;
    }
}
