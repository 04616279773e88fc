package org.walferry.core.backup;

import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import org.walferry.core.Failure;
import org.walferry.core.archive.ArchiveStore;
import org.walferry.core.archive.BackupFiles;
import org.walferry.core.compression.Digest;
import org.walferry.core.wal.ClusterFacts;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalName;

/** The base backups of one archive. It keeps no state, so any thread or process may use one. */
public final class BackupStore {
    private final ArchiveStore archive;
    private final BackupFiles files;

    public BackupStore(ArchiveStore archive) {
        this.archive = archive;
        this.files = archive.backupFiles();
    }

    public ClusterFacts facts() {
        return archive.facts();
    }

    /** A sink for one new backup. The caller verifies frames that come from another member. */
    public BackupSink sink() {
        return new StoreSink(files);
    }

    /** The finished backups whose description can be read, oldest first. */
    public List<BackupInfo> all() throws IOException {
        List<BackupInfo> backups = new ArrayList<>();
        for (String id : ids()) {
            read(id).ifPresent(backups::add);
        }
        backups.sort(Comparator.comparing(BackupInfo::finishedAt).thenComparing(BackupInfo::id));
        return backups;
    }

    /** The backups that can be restored, since their WAL is stored too. Oldest first. */
    public List<BackupInfo> complete() throws IOException {
        List<BackupInfo> backups = new ArrayList<>();
        for (BackupInfo backup : all()) {
            if (firstMissingWal(backup).isEmpty()) {
                backups.add(backup);
            }
        }
        return backups;
    }

    /** The ids of finished backups whose description is damaged. */
    public List<String> unreadable() throws IOException {
        List<String> damaged = new ArrayList<>();
        for (String id : ids()) {
            if (read(id).isEmpty() && files.isFinished(id)) {
                damaged.add(id);
            }
        }
        return damaged;
    }

    /** The ids of backups that are being written, or were cut short. */
    public List<String> unfinished() throws IOException {
        List<String> unfinished = new ArrayList<>();
        for (String id : ids()) {
            if (!files.isFinished(id)) {
                unfinished.add(id);
            }
        }
        return unfinished;
    }

    /** The first file that the backup needs to become consistent and the archive lacks. */
    public Optional<WalName> firstMissingWal(BackupInfo backup) throws IOException {
        if (backup.kind() == BackupInfo.Kind.COLD) {
            return Optional.empty();
        }
        // Only a standby can have changed timelines between its start and its stop.
        Optional<TimelineHistory> history = Optional.empty();
        if (backup.kind() == BackupInfo.Kind.COLD_STANDBY && backup.timeline() > 1) {
            WalName file = new WalName.History(backup.timeline());
            if (!archive.has(file)) {
                return Optional.of(file);
            }
            history = Optional.of(archive.history(backup.timeline()));
        }
        SegmentSize size = facts().segmentSize();
        long last = size.numberBefore(backup.stop());
        for (long number = size.numberOf(backup.start()); number <= last; number++) {
            WalName segment = history.isPresent()
                    ? history.get().segmentFor(number, size)
                    : size.segment(backup.timeline(), number);
            if (!archive.has(segment)) {
                return Optional.of(segment);
            }
        }
        return Optional.empty();
    }

    /** One tar stream. Damage shows as an exception, at the latest at the stream's end. */
    public InputStream readPart(BackupInfo backup, int index) throws IOException {
        return readPart(backup.id(), index, backup.parts().get(index));
    }

    InputStream readPart(String id, int index, Digest expected) throws IOException {
        return files.readPart(BackupRules.requireId(id), index, expected);
    }

    /** Reads every part, and throws at the first that is missing or damaged. */
    public void verify(BackupInfo backup) throws IOException {
        for (int index = 0; index < backup.parts().size(); index++) {
            try (InputStream part = readPart(backup, index)) {
                part.transferTo(OutputStream.nullOutputStream());
            }
        }
    }

    /** The room that the backup takes in the archive. */
    public long storedBytes(BackupInfo backup) throws IOException {
        long bytes = 0;
        for (int index = 0; index < backup.parts().size(); index++) {
            bytes += files.storedBytes(BackupRules.requireId(backup.id()), index);
        }
        return bytes;
    }

    /** Where a backup is, for messages. */
    public String locationOf(String id) {
        return files.locationOf(id);
    }

    public void delete(String id) throws IOException {
        files.delete(BackupRules.requireId(id));
    }

    /** Removes what a kill left behind. A backup that is being written meanwhile will fail. */
    public void clearUnfinished() throws IOException {
        for (String id : unfinished()) {
            files.delete(id);
        }
    }

    private Optional<BackupInfo> read(String id) throws IOException {
        try {
            Optional<BackupInfo> info = files.description(id, BackupInfo.class);
            info.ifPresent(backup -> BackupRules.requireSound(backup, id));
            return info;
        } catch (Failure damaged) {
            // One bad description must not hide the other backups; unreadable() names it.
            return Optional.empty();
        }
    }

    private List<String> ids() throws IOException {
        return files.ids().stream().filter(BackupRules::isId).toList();
    }
}
