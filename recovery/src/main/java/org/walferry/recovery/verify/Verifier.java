package org.walferry.recovery.verify;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.locks.LockSupport;
import org.walferry.core.Failure;
import org.walferry.core.Problem;
import org.walferry.core.Progress;
import org.walferry.core.archive.Archive;
import org.walferry.core.archive.ArchivePin;
import org.walferry.core.archive.ChainMark;
import org.walferry.core.archive.PruneMark;
import org.walferry.core.archive.SegmentFolder;
import org.walferry.core.archive.TailFile;
import org.walferry.core.backup.BackupInfo;
import org.walferry.core.backup.BackupStore;
import org.walferry.core.wal.PageHeader;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.WalName;
import org.walferry.core.wal.WalName.History;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.recovery.walindex.Holdings;
import org.walferry.recovery.walindex.Lineage;
import org.walferry.recovery.walindex.Stretch;

/** One pass over an archive, beside a running agent or without one. */
public final class Verifier {
    /** Gets a sound copy of a file from another member into the archive. */
    public interface Refetcher {
        /** False if no reachable member has it. */
        boolean refetch(WalName name) throws IOException;
    }

    private static final String NEW_BACKUP =
            "start the agent of a member that has it and verify again. Failing that, run"
                    + " `walferry backup`: recovery cannot cross this point, and the fault goes when older backups are pruned";

    /** An agent stores several files at once, so next to a file this new, a hole may be about to close. */
    private static final Duration IN_FLIGHT = Duration.ofSeconds(2);

    private final Archive archive;
    private final SegmentSize size;
    private final BackupStore store;
    private final Refetcher members;
    private final Progress progress;

    private final List<Problem> faults = new ArrayList<>();
    private final List<WalName> repaired = new ArrayList<>();
    private long walFiles;
    private long bytes;
    private long expectedBytes;

    private Verifier(Archive archive, Refetcher members, Progress progress) {
        this.archive = archive;
        this.size = archive.facts().segmentSize();
        this.store = new BackupStore(archive);
        this.members = members;
        this.progress = progress;
    }

    @SuppressWarnings("try") // The pin only has to be held.
    public static Verification verify(Archive archive, Refetcher members, Progress progress) throws IOException {
        try (ArchivePin pin = ArchivePin.hold(archive)) {
            return new Verifier(archive, members, progress).run();
        }
    }

    private Verification run() throws IOException {
        // The mark moves only after its files are stored, so it is read before they are listed.
        Optional<ChainMark> acknowledged = ChainMark.read(archive);
        List<BackupInfo> backups = store.all();
        List<Stretch> stored = storedSegments();
        expectedBytes = stored.stream().mapToLong(Stretch::count).sum() * size.bytes()
                + backups.stream().mapToLong(BackupInfo::rawBytes).sum();

        Set<Integer> timelines = new TreeSet<>();
        stored.forEach(stretch -> timelines.add(stretch.timeline()));
        backups.forEach(backup -> timelines.add(backup.timeline()));
        acknowledged.ifPresent(mark -> timelines.add(mark.timeline()));

        for (WalName name : archive.others()) {
            checkFile(name);
        }
        checkHistoriesExist(timelines);
        for (Stretch stretch : stored) {
            for (long number = stretch.first(); number <= stretch.last(); number++) {
                checkFile(size.segment(stretch.timeline(), number));
            }
        }
        Holdings holdings =
                new Holdings(size, stored, backups, PruneMark.read(archive).keptFrom(), acknowledged);
        for (Stretch gap : holdings.gaps(Lineage.histories(archive, timelines))) {
            checkGap(gap);
        }
        checkTails();
        checkBackups(backups);
        return new Verification(
                faults.isEmpty(), walFiles, backups.size(), bytes, List.copyOf(repaired), List.copyOf(faults));
    }

    private List<Stretch> storedSegments() throws IOException {
        List<Stretch> stored = new ArrayList<>();
        for (SegmentFolder folder : SegmentFolder.allIn(archive)) {
            stored.addAll(Stretch.merge(folder.segments().stream()
                    .map(segment -> new Stretch(segment.timeline(), size.numberOf(segment), size.numberOf(segment)))
                    .toList()));
        }
        return stored;
    }

    private void checkFile(WalName name) throws IOException {
        walFiles++;
        Optional<String> damage = damageIn(name);
        if (damage.isPresent() && !repair(name)) {
            faults.add(Problem.critical("wal_damaged", name + " cannot be used: " + damage.get(), NEW_BACKUP));
        }
    }

    private Optional<String> damageIn(WalName name) {
        try {
            count(archive.verify(name).size());
            if (name instanceof Segment segment) {
                try (InputStream content = archive.read(name)) {
                    PageHeader.requireFirstPage(
                            ByteBuffer.wrap(content.readNBytes(PageHeader.LONG_BYTES)), segment, archive.facts());
                }
            } else if (name instanceof History history) {
                archive.history(history.timeline());
            }
            return Optional.empty();
        } catch (IOException | Failure e) {
            return Optional.of(Failure.of(e).what());
        }
    }

    private boolean repair(WalName name) throws IOException {
        boolean sound = members.refetch(name) && damageIn(name).isEmpty();
        if (sound) {
            repaired.add(name);
        }
        return sound;
    }

    private void checkHistoriesExist(Set<Integer> timelines) throws IOException {
        for (int timeline : timelines) {
            History file = new History(timeline);
            if (timeline > 1 && !archive.has(file) && !repair(file)) {
                faults.add(Problem.critical(
                        "history_missing",
                        file + " is missing, so no recovery can find its way to timeline " + timeline,
                        "start the agent of a member that has it and verify again"));
            }
        }
    }

    /** Works inwards from both ends, so that a long gap that nobody can fill costs two requests. */
    private void checkGap(Stretch gap) throws IOException {
        awaitArrivals(gap);
        long first = gap.first();
        long last = gap.last();
        while (first <= last && obtain(size.segment(gap.timeline(), first))) {
            first++;
        }
        while (first < last && obtain(size.segment(gap.timeline(), last))) {
            last--;
        }
        gap.within(first, last)
                .ifPresent(left -> faults.add(Problem.critical(
                        "wal_missing",
                        "timeline %d has a gap: %s %s missing"
                                .formatted(left.timeline(), left.describe(size), left.count() == 1 ? "is" : "are"),
                        NEW_BACKUP)));
    }

    private boolean obtain(Segment segment) throws IOException {
        return archive.has(segment) || repair(segment);
    }

    private void awaitArrivals(Stretch gap) throws IOException {
        Segment last = size.segment(gap.timeline(), gap.last());
        Segment after = size.segment(gap.timeline(), gap.last() + 1);
        if (archive.has(after) && archive.storedAt(after).plus(IN_FLIGHT).isAfter(Instant.now())) {
            long deadline = System.nanoTime() + IN_FLIGHT.toNanos();
            while (!archive.has(last) && System.nanoTime() < deadline) {
                LockSupport.parkNanos(IN_FLIGHT.toNanos() / 100);
            }
        }
    }

    private void checkTails() throws IOException {
        for (Segment segment : TailFile.segmentsIn(archive)) {
            TailFile.Extent extent = new TailFile(archive, segment).inspect();
            if (extent.owed() > extent.length() && !archive.has(segment) && !repair(segment)) {
                faults.add(Problem.critical(
                        "tail_damaged",
                        "the tail of %s is sound for only %d of its %d bytes"
                                .formatted(segment, extent.length(), extent.owed()),
                        "run `SELECT pg_switch_wal()` on the primary, which ships the whole segment in its place"));
            }
        }
    }

    private void checkBackups(List<BackupInfo> backups) throws IOException {
        for (String id : store.unreadable()) {
            faults.add(damaged(id, "its backup.json cannot be read"));
        }
        for (BackupInfo backup : backups) {
            try {
                store.verify(backup);
                store.firstMissingWal(backup).ifPresent(name -> faults.add(incomplete(backup.id(), name)));
            } catch (IOException | Failure e) {
                faults.add(damaged(backup.id(), Failure.of(e).what()));
            }
            count(backup.rawBytes());
        }
    }

    private Problem damaged(String id, String why) {
        return unusable("backup_damaged", id, why, "no other member has this backup to fetch again, so run");
    }

    private Problem incomplete(String id, WalName missing) {
        return unusable(
                "backup_incomplete",
                id,
                "it needs " + missing + ", which is missing",
                "start the agent of a member that has that file and verify again. Failing that, run");
    }

    private Problem unusable(String code, String id, String why, String leadIn) {
        return Problem.critical(
                code,
                "backup " + id + " cannot be restored: " + why,
                leadIn + " `walferry backup` for a new one, then remove " + store.locationOf(id));
    }

    private void count(long read) {
        bytes += read;
        progress.report("verifying", Math.min(bytes, expectedBytes), expectedBytes);
    }
}
