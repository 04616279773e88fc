package org.walferry.recovery.retention;

import java.io.IOException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.Set;
import java.util.stream.Collectors;
import org.walferry.core.archive.Archive;
import org.walferry.core.archive.ArchivePin;
import org.walferry.core.archive.PruneMark;
import org.walferry.core.archive.SegmentFolder;
import org.walferry.core.backup.BackupInfo;
import org.walferry.core.backup.BackupStore;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalName;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.recovery.retention.Retention.Decision;
import org.walferry.recovery.retention.Retention.Situation;

/** Deletes what retention no longer wants. Its cost follows what it deletes, not what it keeps. */
public final class Pruner {
    /**
     * What was deleted, or would be.
     *
     * @param walKeptFrom no WAL from this position on is touched
     */
    public record Result(List<String> backups, int backupsKept, long walFiles, long bytes, Lsn walKeptFrom) {
        public boolean isEmpty() {
            return backups.isEmpty() && walFiles == 0;
        }
    }

    private final Archive archive;
    private final SegmentSize size;
    private final BackupStore store;
    private final Retention retention;

    public Pruner(Archive archive, Retention retention) {
        this.archive = archive;
        this.size = archive.facts().segmentSize();
        this.store = new BackupStore(archive);
        this.retention = retention;
    }

    /**
     * Empty, with nothing deleted, while the archive is pinned.
     *
     * @param oldestNeeded the lowest segment number that a member or the local server may still ask for. Without that
     *     and without a backup, all WAL stays.
     */
    public Optional<Result> prune(OptionalLong oldestNeeded) throws IOException {
        return run(oldestNeeded, true);
    }

    /** What {@link #prune} would do now. */
    public Optional<Result> dryRun(OptionalLong oldestNeeded) throws IOException {
        return run(oldestNeeded, false);
    }

    private Optional<Result> run(OptionalLong oldestNeeded, boolean delete) throws IOException {
        try (ArchivePin alone = ArchivePin.tryExclusive(archive).orElse(null)) {
            return alone == null
                    ? Optional.empty()
                    : Optional.of(carryOut(retention.decide(survey(oldestNeeded)), delete));
        }
    }

    private Situation survey(OptionalLong oldestNeeded) throws IOException {
        TimelineHistory current = archive.history(archive.newestTimeline());
        List<BackupInfo> backups = store.all();
        Set<String> complete = store.complete().stream().map(BackupInfo::id).collect(Collectors.toSet());
        return new Situation(size, backups, complete, current, newestSegment(current), oldestNeeded, Instant.now());
    }

    private long newestSegment(TimelineHistory history) throws IOException {
        List<SegmentFolder> folders = SegmentFolder.allIn(archive);
        for (int i = folders.size() - 1; i >= 0; i--) {
            OptionalLong newest = folders.get(i).segments().stream()
                    .filter(segment -> history.includes(segment, size))
                    .mapToLong(size::numberOf)
                    .max();
            if (newest.isPresent()) {
                return newest.getAsLong();
            }
        }
        return 0;
    }

    private Result carryOut(Decision decision, boolean delete) throws IOException {
        if (delete && !decision.expired().isEmpty()) {
            secure(decision.kept());
        }
        long bytes = 0;
        for (BackupInfo backup : decision.expired()) {
            bytes += store.storedBytes(backup);
            if (delete) {
                store.delete(backup.id());
            }
        }
        List<SegmentFolder> folders = SegmentFolder.allIn(archive).stream()
                .filter(folder -> size.numberOf(folder.start()) < decision.keepFrom())
                .toList();
        List<WalName> files = filesBelow(decision.keepFrom(), folders);
        for (WalName file : files) {
            bytes += archive.storedBytes(file);
        }
        if (delete && !files.isEmpty()) {
            deleteWal(decision, files, folders);
        }
        List<String> expired = decision.expired().stream().map(BackupInfo::id).toList();
        return new Result(expired, decision.kept().size(), files.size(), bytes, size.startOf(decision.keepFrom()));
    }

    /** A writer that was killed may have left names that a power cut would still take away. */
    private void secure(List<BackupInfo> kept) throws IOException {
        for (BackupInfo backup : kept) {
            archive.syncBackup(backup.id());
            Segment last = size.segment(backup.timeline(), size.numberBefore(backup.stop()));
            if (SegmentFolder.holding(archive, last).exists()) {
                archive.syncNames(List.of(last));
            }
        }
    }

    /** History files and names that we do not know always stay. */
    private List<WalName> filesBelow(long keepFrom, List<SegmentFolder> folders) throws IOException {
        List<WalName> files = new ArrayList<>();
        for (SegmentFolder folder : folders) {
            folder.segments().stream()
                    .filter(segment -> size.numberOf(segment) < keepFrom)
                    .forEach(files::add);
        }
        for (WalName name : archive.others()) {
            if ((name instanceof WalName.Partial partial && size.numberOf(partial.segment()) < keepFrom)
                    || (name instanceof WalName.BackupLabel label && size.numberOf(label.segment()) < keepFrom)) {
                files.add(name);
            }
        }
        return files;
    }

    private void deleteWal(Decision decision, List<WalName> files, List<SegmentFolder> folders) throws IOException {
        new PruneMark(Math.max(decision.keepFrom(), PruneMark.read(archive).keptFrom())).write(archive);
        for (WalName file : files) {
            archive.delete(file);
        }
        // The folder of the first segment kept may be about to receive a file.
        int boundary = size.segment(1, decision.keepFrom()).high();
        for (SegmentFolder folder : folders) {
            if (folder.start().high() != boundary) {
                folder.deleteIfEmpty();
            }
        }
    }
}
