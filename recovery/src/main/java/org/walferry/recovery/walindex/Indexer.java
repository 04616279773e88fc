package org.walferry.recovery.walindex;

import java.io.IOException;
import java.io.InputStream;
import java.io.InterruptedIOException;
import java.nio.file.NoSuchFileException;
import java.nio.file.attribute.FileTime;
import java.time.Duration;
import java.time.Instant;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.TimeUnit;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.core.Progress;
import org.walferry.core.archive.Archive;
import org.walferry.core.archive.SegmentFolder;
import org.walferry.core.backup.BackupStore;
import org.walferry.core.compression.DamagedFileException;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.SegmentStream;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.core.wal.WalScanner;
import org.walferry.recovery.walindex.IndexFiles.Entry;
import org.walferry.recovery.walindex.Summary.State;

/** Brings the index up to date with the archive. While nothing changes, that is one stat for each folder. One thread. */
public final class Indexer {
    private static final Logger LOG = LoggerFactory.getLogger(Indexer.class);

    /** A folder changed this recently could change again within the same tick of its clock. */
    private static final Duration SETTLING = Duration.ofSeconds(2);

    private static final long UNSETTLED = 0;
    private static final long WORTH_REPORTING = 256L << 20;
    private static final int REST_FOR_EACH_UNIT_OF_WORK = 9;

    private final Archive archive;
    private final SegmentSize size;
    private final IndexFiles files;
    private final NavigableMap<String, Entry> folders;
    private List<TimelineHistory> histories = List.of();
    private long scannedBytes;

    public Indexer(Archive archive) {
        this.archive = archive;
        size = archive.facts().segmentSize();
        files = new IndexFiles(archive);
        folders = files.readOverview();
    }

    /** For an agent to call now and then. Takes at most a tenth of a core, and ends when the thread is interrupted. */
    public void catchUp() throws IOException {
        // Without a backup nothing can be recovered from here, and the WAL is only passing through.
        if (!new BackupStore(archive).all().isEmpty()) {
            update(Progress.NONE, REST_FOR_EACH_UNIT_OF_WORK);
        }
    }

    /** Indexes at full speed, and returns all runs by timeline and position. */
    List<Summary> runs(Progress progress) throws IOException {
        update(progress, 0);
        return folders.values().stream()
                .flatMap(folder -> folder.summaries().stream())
                .toList();
    }

    List<TimelineHistory> histories() {
        return histories;
    }

    /** The segments of a run one by one. */
    List<Summary> segmentsOf(Summary run) throws IOException {
        Segment first = size.segment(run.stretch().timeline(), run.stretch().first());
        return indexSegments(SegmentFolder.holding(archive, first), Progress.NONE, 0).stream()
                .filter(segment -> segment.stretch().sharedWith(run.stretch()).isPresent())
                .toList();
    }

    private void update(Progress progress, int rest) throws IOException {
        List<SegmentFolder> present = SegmentFolder.allIn(archive);
        histories = Lineage.histories(
                archive,
                present.stream().map(folder -> folder.start().timeline()).toList());
        Map<String, Entry> before = Map.copyOf(folders);
        Set<String> gone = new HashSet<>(before.keySet());
        for (SegmentFolder folder : present) {
            gone.remove(folder.name());
            long modified = settledTime(folder);
            Entry known = folders.get(folder.name());
            if (known == null || modified == UNSETTLED || modified != known.modified() || mayHaveHealed(known)) {
                folders.put(folder.name(), new Entry(modified, Summary.runsOf(indexSegments(folder, progress, rest))));
            }
        }
        gone.forEach(files::delete);
        folders.keySet().removeAll(gone);
        if (!folders.equals(before)) {
            files.writeOverview(folders);
        }
    }

    private List<Summary> indexSegments(SegmentFolder folder, Progress progress, int rest) throws IOException {
        Map<String, Entry> known = files.read(folder.name());
        Map<String, Entry> current = new TreeMap<>();
        for (Segment segment : folder.segments()) {
            try {
                long modified = micros(archive.storedAt(segment));
                Entry entry = known.get(segment.text());
                if (entry == null || entry.modified() != modified || canBeFinished(entry)) {
                    scannedBytes += size.bytes();
                    if (scannedBytes > WORTH_REPORTING) {
                        progress.report("indexing WAL", scannedBytes, 0);
                    }
                    long started = System.nanoTime();
                    entry = new Entry(modified, List.of(summarise(segment)));
                    sleep(rest * (System.nanoTime() - started));
                }
                current.put(segment.text(), entry);
            } catch (NoSuchFileException pruned) {
                current.remove(segment.text());
            }
        }
        if (!current.equals(known)) {
            files.write(folder.name(), current);
        }
        return current.values().stream()
                .flatMap(entry -> entry.summaries().stream())
                .toList();
    }

    private Summary summarise(Segment segment) throws IOException {
        long number = size.numberOf(segment);
        Summary.Tally tally = new Summary.Tally();
        State state;
        SegmentStream wal = new SegmentStream(number, later -> openOnward(segment, later));
        try (wal) {
            boolean cut = WalScanner.scanFirstSegment(archive.facts(), size.startOf(number), wal, tally)
                    .eventCut();
            state = cut ? State.OPEN : State.WHOLE;
        } catch (DamagedFileException e) {
            LOG.debug("{} cannot be indexed to its end", segment, e);
            state = wal.number() == number ? State.DAMAGED : State.OPEN;
        } catch (NoSuchFileException pruned) {
            if (wal.number() == number) {
                throw pruned;
            }
            state = State.OPEN;
        }
        return tally.summary(new Stretch(segment.timeline(), number, number), state, archive.storedBytes(segment));
    }

    private Optional<InputStream> openOnward(Segment first, long number) throws IOException {
        Optional<Segment> segment = Optional.of(first);
        for (long at = size.numberOf(first); at < number; at++) {
            segment = segment.flatMap(this::storedSuccessor);
        }
        return segment.isEmpty() ? Optional.empty() : Optional.of(archive.read(segment.get()));
    }

    /** A record that starts before a fork reads the same on either side of it, so any stored branch will do. */
    private Optional<Segment> storedSuccessor(Segment segment) {
        long number = size.numberOf(segment);
        return histories.stream()
                .filter(history -> history.includes(segment, size))
                .map(history -> history.segmentFor(number + 1, size))
                .filter(archive::has)
                .findFirst();
    }

    /** A file that is repaired in place, or continued in another folder, leaves this folder's time as it was. */
    private boolean mayHaveHealed(Entry folder) {
        return canBeFinished(folder) || folder.summaries().stream().anyMatch(run -> run.state() == State.DAMAGED);
    }

    private boolean canBeFinished(Entry entry) {
        return entry.summaries().stream()
                .filter(summary -> summary.state() == State.OPEN)
                .map(Summary::stretch)
                .anyMatch(open -> storedSuccessor(size.segment(open.timeline(), open.last()))
                        .isPresent());
    }

    private static long settledTime(SegmentFolder folder) throws IOException {
        try {
            long modified = micros(folder.changedAt());
            long age = TimeUnit.MILLISECONDS.toMicros(System.currentTimeMillis()) - modified;
            return Math.abs(age) < TimeUnit.MICROSECONDS.convert(SETTLING) ? UNSETTLED : modified;
        } catch (NoSuchFileException pruned) {
            return UNSETTLED;
        }
    }

    private static long micros(Instant time) {
        return FileTime.from(time).to(TimeUnit.MICROSECONDS);
    }

    private static void sleep(long nanos) throws InterruptedIOException {
        try {
            TimeUnit.NANOSECONDS.sleep(nanos);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new InterruptedIOException("indexing was interrupted");
        }
    }
}
