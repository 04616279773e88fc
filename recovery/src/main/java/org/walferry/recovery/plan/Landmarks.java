package org.walferry.recovery.plan;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.WalEvent;

/** The few records on the way to a stop that a recovery must know of beforehand: drops, and changes of limits. */
final class Landmarks {
    /**
     * A DROP DATABASE or DROP TABLESPACE.
     *
     * @param start of its first record that takes effect without a commit
     * @param outcome where its commit or abort starts; null if the WAL holds neither
     */
    record DropStatement(
            String statement, long xid, Lsn start, @Nullable Lsn outcome) {}

    private final Map<WalEvent.SharedRow, Lsn> marks = new HashMap<>();
    private final Map<Long, DropStatement> drops = new HashMap<>();
    private final List<WalEvent.ParameterChange> changes = new ArrayList<>();

    private Landmarks() {}

    static Landmarks before(Lsn stop, ReachableWal wal) throws IOException {
        Landmarks landmarks = new Landmarks();
        wal.scanLandmarks(stop, landmarks::note);
        for (DropStatement drop : landmarks.dropsNewestFirst()) {
            if (drop.outcome() == null) {
                wal.outcomeOf(drop.xid()).ifPresent(landmarks::note);
            }
        }
        return landmarks;
    }

    List<DropStatement> dropsNewestFirst() {
        return drops.values().stream()
                .sorted(Comparator.comparing(DropStatement::start).reversed())
                .toList();
    }

    /** The highest value that each limit was changed to before a position. */
    Map<String, Integer> limitsBefore(Lsn position) {
        Map<String, Integer> highest = new HashMap<>();
        changes.stream()
                .filter(change -> change.lsn().isBefore(position))
                .forEach(change -> change.limits().forEach((name, value) -> highest.merge(name, value, Math::max)));
        return highest;
    }

    private void note(WalEvent event) {
        if (event instanceof WalEvent.InplaceUpdate update) {
            marks.put(update.row(), update.lsn());
        } else if (event instanceof WalEvent.SharedDelete delete) {
            // The mark often has no xid, and its content may be in a compressed page image. VACUUM's look the same.
            Lsn mark = marks.remove(delete.row());
            if (mark != null) {
                drops.putIfAbsent(delete.xid(), new DropStatement("DROP DATABASE", delete.xid(), mark, null));
            }
        } else if (event instanceof WalEvent.Drop drop) {
            drops.putIfAbsent(drop.xid(), new DropStatement(drop.statement(), drop.xid(), drop.lsn(), null));
        } else if (event instanceof WalEvent.Commit commit) {
            noteOutcome(commit.xid(), event);
        } else if (event instanceof WalEvent.Abort abort) {
            noteOutcome(abort.xid(), event);
        } else if (event instanceof WalEvent.ParameterChange change) {
            changes.add(change);
        }
    }

    private void noteOutcome(long xid, WalEvent outcome) {
        drops.computeIfPresent(
                xid, (same, drop) -> new DropStatement(drop.statement(), xid, drop.start(), outcome.lsn()));
    }
}
