package org.walferry.recovery.plan;

import java.io.IOException;
import java.util.Optional;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.core.Failure;
import org.walferry.core.Progress;
import org.walferry.core.archive.Archive;
import org.walferry.core.archive.ArchivePin;
import org.walferry.core.archive.PruneMark;
import org.walferry.core.backup.BackupInfo;
import org.walferry.core.backup.BackupStore;
import org.walferry.core.wal.Lsn;
import org.walferry.recovery.replay.Received;
import org.walferry.recovery.target.Target;
import org.walferry.recovery.walindex.WalIndex;

/** Tells whether a standby can still stop at a target. */
public final class StandbyTarget {
    private static final String GO_BACK = "go back with `walferry restore --as-primary` and the same target";
    private static final Logger LOG = LoggerFactory.getLogger(StandbyTarget.class);

    private StandbyTarget() {}

    /**
     * Refuses a target that the server has passed, or that is not in the received WAL. Returns what to tell
     * PostgreSQL, which is an earlier point where the target itself would leave a drop half done.
     *
     * @param redo where the server's replay begins after a restart
     * @param replayed how far it has come
     */
    public static Target requireAhead(Archive archive, Received received, Lsn redo, Lsn replayed, Target target)
            throws IOException {
        if (target.kind() == Target.Kind.IMMEDIATE) {
            return target;
        }
        try (ArchivePin pin = ArchivePin.hold(archive)) {
            // A time may have been passed long ago, with no commit since to show it.
            long oldest = Math.max(received.first(), PruneMark.read(archive).keptFrom());
            Lsn from = target.kind() == Target.Kind.TIME
                    ? Lsn.min(redo, archive.facts().segmentSize().startOf(oldest))
                    : redo;
            WalIndex index = WalIndex.open(archive, Progress.NONE);
            WalPieces pieces = new WalPieces(archive, received.history(), index.histories(), null);
            ReachableWal wal = new ReachableWal(pieces, index.chain(received.history(), from), from);
            Optional<Lsn> stop = target.kind() == Target.Kind.LSN
                    ? Optional.of(target.asLsn()).filter(lsn -> lsn.isBefore(wal.end()))
                    : wal.eventFor(target).map(event -> ReachableWal.stopAt(event, target));
            if (stop.filter(it -> it.isBefore(replayed)).isPresent()
                    || predatesReplayedBackup(archive, target, replayed)) {
                throw new Failure(
                        "this standby has already replayed past " + target + ": it is at " + replayed, GO_BACK);
            }
            if (stop.isEmpty()) {
                throw new Failure(
                        "cannot stop at %s: it is already replayed, or not in the received WAL, which ends at %s"
                                .formatted(target, wal.end()),
                        "check the target with `walferry restore --dry-run`, or give none to replay everything");
            }
            Lsn end = target.kind() == Target.Kind.LSN ? wal.stopAt(target) : stop.get();
            Optional<EarlyStop> early = EarlyStop.find(target, end, replayed, Landmarks.before(end, wal), wal);
            if (early.isEmpty()) {
                return target;
            }
            if (early.get().at().isBefore(replayed)) {
                throw new Failure(
                        "this standby has already replayed past %s: it is at %s, and would have to stop at %s, %s"
                                .formatted(
                                        target,
                                        replayed,
                                        early.get().at(),
                                        early.get().why()),
                        GO_BACK);
            }
            LOG.info(
                    "replay is to stop at {}, {}", early.get().at(), early.get().why());
            return early.get().target();
        }
    }

    private static boolean predatesReplayedBackup(Archive archive, Target target, Lsn replayed) throws IOException {
        return target.kind() == Target.Kind.TIME
                && new BackupStore(archive)
                        .all().stream()
                                .filter(backup -> backup.kind() == BackupInfo.Kind.HOT
                                        && !backup.stop().isAfter(replayed))
                                .anyMatch(backup -> backup.startedAt().isAfter(target.asTime()));
    }
}
