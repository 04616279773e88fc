package org.walferry.standby.replay;

import java.util.List;
import java.util.Optional;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.TimelineHistory.Fork;

/** Where two lines of descent part. */
public final class Divergence {
    private Divergence() {}

    /** The position up to which both have the same WAL; empty if they are one and the same. */
    public static Optional<Lsn> between(TimelineHistory one, TimelineHistory other) {
        List<Fork> these = one.forks();
        List<Fork> those = other.forks();
        for (int i = 0; i < Math.min(these.size(), those.size()); i++) {
            // Two promotions may choose the same number, or the same position, and still be two.
            if (!these.get(i).at().equals(those.get(i).at()) || childOf(one, i) != childOf(other, i)) {
                return Optional.of(Lsn.min(these.get(i).at(), those.get(i).at()));
            }
        }
        List<Fork> longer = these.size() > those.size() ? these : those;
        return these.size() == those.size()
                ? Optional.empty()
                : Optional.of(longer.get(Math.min(these.size(), those.size())).at());
    }

    private static int childOf(TimelineHistory history, int fork) {
        return fork + 1 < history.forks().size() ? history.forks().get(fork + 1).parent() : history.timeline();
    }
}
