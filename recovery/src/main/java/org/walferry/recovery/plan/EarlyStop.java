package org.walferry.recovery.plan;

import java.io.IOException;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.WalEvent;
import org.walferry.core.wal.WalEvent.Commit;
import org.walferry.recovery.target.Target;

/**
 * A stop ahead of the one that a target names. PostgreSQL replays all that precedes the commit which it leaves out, and
 * some of that takes effect with no commit.
 *
 * @param at the start of the first record that is not replayed
 * @param why for people
 */
record EarlyStop(Lsn at, String why) {
    /**
     * Empty if the target's own stop leaves nothing half done. Commits are given up only to stay ahead of a drop.
     *
     * @param asked null for the end of the WAL
     * @param stop where PostgreSQL would end its replay
     * @param floor the earliest possible stop; only a drop leads to one before it
     */
    static Optional<EarlyStop> find(@Nullable Target asked, Lsn stop, Lsn floor, Landmarks landmarks, ReachableWal wal)
            throws IOException {
        Optional<EarlyStop> beforeDrop = beforeDrops(stop, floor, landmarks, wal);
        if (beforeDrop.isPresent() || asked == null) {
            return beforeDrop;
        }
        // A position or a restore point says on which side of it a sequence changed. A time or a commit does not.
        boolean sequences = asked.kind() == Target.Kind.TIME || asked.kind() == Target.Kind.XID;
        Deque<EarlyStop> first = new ArrayDeque<>(1);
        wal.scanBetween(afterLastCommit(stop, floor, wal), stop, event -> {
            if (event instanceof WalEvent.Prepare) {
                first.clear();
            } else if (first.isEmpty() && (sequences || !(event instanceof WalEvent.SequenceChange))) {
                unguarded(event).ifPresent(what -> first.add(new EarlyStop(event.lsn(), "before " + what)));
            }
        });
        return Optional.ofNullable(first.peek());
    }

    /** What PostgreSQL is told. */
    Target target() {
        return Target.lsn(at, false);
    }

    private static Optional<EarlyStop> beforeDrops(Lsn stop, Lsn floor, Landmarks landmarks, ReachableWal wal)
            throws IOException {
        Lsn at = stop;
        Landmarks.DropStatement earliest = null;
        for (Landmarks.DropStatement drop : landmarks.dropsNewestFirst()) {
            Lsn outcome = drop.outcome();
            // One that a crash cut short stayed half done on the primary too, and is not worth a later commit.
            boolean underWay = drop.start().isBefore(at)
                    && (outcome != null
                            ? !outcome.isBefore(at)
                            : !drop.start().isBefore(afterLastCommit(at, floor, wal)));
            if (underWay) {
                at = drop.start();
                earliest = drop;
            }
        }
        if (earliest == null) {
            return Optional.empty();
        }
        Optional<Commit> wanted = wal.lastCommitBefore(stop);
        String price = wanted.isPresent() && wanted.get().lsn().isAfter(at)
                ? ". This leaves out what was committed while it ran, up to " + RestorePlan.describe(wanted)
                        + "; `--xid " + earliest.xid() + "` gives that, and the drop"
                : "";
        return Optional.of(new EarlyStop(
                at,
                "before the %s of transaction %d, which destroys before it commits%s"
                        .formatted(earliest.statement(), earliest.xid(), price)));
    }

    private static Lsn afterLastCommit(Lsn stop, Lsn floor, ReachableWal wal) throws IOException {
        return Lsn.max(floor, wal.lastCommitBefore(stop).map(Commit::end).orElse(floor));
    }

    private static Optional<String> unguarded(WalEvent event) {
        if (event instanceof WalEvent.CreateDatabaseDirectory) {
            return Optional.of(
                    "the files of a CREATE DATABASE or ALTER DATABASE SET TABLESPACE that has not committed");
        }
        if (event instanceof WalEvent.CreateTablespace) {
            return Optional.of("the directory of a CREATE TABLESPACE that has not committed");
        }
        return event instanceof WalEvent.SequenceChange
                ? Optional.of("a change to a sequence that follows the last commit")
                : Optional.empty();
    }
}
