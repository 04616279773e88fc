package org.walferry.recovery.rejoin;

import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.ArrayList;
import java.util.IntSummaryStatistics;
import java.util.List;
import java.util.LongSummaryStatistics;
import java.util.NavigableSet;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.SortedMap;
import java.util.SortedSet;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.commons.io.input.BoundedInputStream;
import org.walferry.core.Failure;
import org.walferry.core.Progress;
import org.walferry.core.archive.AbandonedTimeline;
import org.walferry.core.archive.Archive;
import org.walferry.core.archive.ChainMark;
import org.walferry.core.archive.TailFile;
import org.walferry.core.compression.CompressedFile;
import org.walferry.core.compression.DamagedFileException;
import org.walferry.core.compression.FrameSink;
import org.walferry.core.disk.Durable;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.SegmentStream;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalComparison;
import org.walferry.core.wal.WalDirectory;
import org.walferry.core.wal.WalName;
import org.walferry.core.wal.WalName.History;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.core.wal.WalScanner;
import org.walferry.recovery.layout.Trees;
import org.walferry.recovery.leftbehind.CommitList;

/** The WAL that a stopped node has, in {@code pg_wal}, in its archive and as a tail. */
final class OwnWal {
    private static final int LEVEL = 1;

    private final Archive archive;
    private final Optional<WalDirectory> pgWal;
    private final SegmentSize size;

    /** The first {@code length} bytes of a segment, in one of the places where the node has it. */
    record Copy(int length, Source source) {
        interface Source {
            InputStream open() throws IOException;
        }

        InputStream open(int bytes) throws IOException {
            return BoundedInputStream.builder()
                    .setInputStream(source.open())
                    .setMaxCount(bytes)
                    .get();
        }
    }

    OwnWal(Archive archive, Path pgdata) {
        this(archive, Optional.of(WalDirectory.of(pgdata, archive.facts())));
    }

    private OwnWal(Archive archive, Optional<WalDirectory> pgWal) {
        this.archive = archive;
        this.pgWal = pgWal;
        this.size = archive.facts().segmentSize();
    }

    /** Without a data directory. */
    static OwnWal archived(Archive archive) {
        return new OwnWal(archive, Optional.empty());
    }

    /** The history of the newest timeline of which the archive has WAL; empty if it has none, or not that history. */
    Optional<TimelineHistory> archivedHistory() throws IOException {
        try (Stream<Segment> stored = Stream.concat(archive.segments(), TailFile.segmentsIn(archive).stream())) {
            OptionalInt newest = stored.mapToInt(Segment::timeline).max();
            return newest.isEmpty() ? Optional.empty() : Optional.of(archive.history(newest.getAsInt()));
        } catch (DamagedFileException | NoSuchFileException | Failure unreadable) {
            // A re-seed is the cure for this too, and must go on.
            return Optional.empty();
        }
    }

    /** The numbers of the segments of this history that the node has any of. */
    NavigableSet<Long> numbersOn(TimelineHistory history) throws IOException {
        return segmentsFrom(0, history).stream().map(size::numberOf).collect(Collectors.toCollection(TreeSet::new));
    }

    /** The same for {@code pg_wal} alone. */
    NavigableSet<Long> numbersInWalDirOn(TimelineHistory history) throws IOException {
        return inWalDir().stream()
                .filter(segment -> history.includes(segment, size))
                .map(size::numberOf)
                .collect(Collectors.toCollection(TreeSet::new));
    }

    /** Its sound copies, each cut at {@code limit} bytes; the data directory's is first. */
    List<Copy> copiesOf(Segment segment, int limit) throws IOException {
        List<Copy> copies = new ArrayList<>();
        Optional<Path> plain = plainCopyOf(segment);
        if (plain.isPresent()) {
            long length = pgWal.orElseThrow().endOf(segment).minus(size.startOf(size.numberOf(segment)));
            copies.add(new Copy((int) Math.min(limit, length), () -> Files.newInputStream(plain.get())));
        }
        if (archive.isSound(segment)) {
            copies.add(new Copy(limit, () -> archive.read(segment)));
        }
        TailFile tail = new TailFile(archive, segment);
        int length = Math.min(limit, tail.inspect().length());
        copies.add(new Copy(length, () -> tail.open(length)));
        copies.removeIf(copy -> copy.length() == 0);
        return copies;
    }

    /** Where the unbroken WAL in {@code pg_wal} ends, reading on from this position's segment. */
    Lsn endInWalDir(Lsn from, TimelineHistory history) throws IOException {
        try (InputStream wal = new SegmentStream(size.numberOf(from), number -> {
            Optional<Path> plain = plainCopyOf(history.segmentFor(number, size));
            return plain.isEmpty() ? Optional.empty() : Optional.of(Files.newInputStream(plain.get()));
        })) {
            return WalScanner.endOfReplay(archive.facts(), size.startOf(size.numberOf(from)), wal);
        }
    }

    /** The control file may lag behind a promotion, so the segments have a say too. */
    TimelineHistory history(int timelineInControlFile) throws IOException {
        int timeline = Math.max(
                timelineInControlFile,
                inWalDir().stream().mapToInt(Segment::timeline).max().orElse(1));
        Path file = pgWal.orElseThrow().pathOf(new History(timeline));
        return Files.exists(file)
                ? TimelineHistory.parse(timeline, new String(Files.readAllBytes(file), StandardCharsets.UTF_8))
                : archive.history(timeline);
    }

    /**
     * Archives what PostgreSQL never got to, so that the archive has no hole: as far as both timelines share it, and beyond
     * that up to the last that is stored, since segments are compressed several at once.
     */
    void closeHoles(Lsn fork, TimelineHistory own) throws IOException {
        long end = size.numberOf(fork);
        try (Stream<Segment> abandoned = archive.segmentsFrom(end)) {
            end = abandoned
                    .filter(segment -> own.includes(segment, size))
                    .mapToLong(size::numberOf)
                    .max()
                    .orElse(end);
        }
        for (Segment segment : inWalDir()) {
            if (size.numberOf(segment) >= end || !pgWal.orElseThrow().isReady(segment)) {
                continue;
            }
            if (archive.has(segment)) {
                archive.syncNames(List.of(segment));
            } else {
                CompressedFile.compress(pgWal.orElseThrow().pathOf(segment), archive.store(segment), LEVEL);
            }
        }
    }

    /** For a hole that {@link #closeHoles} had nothing to close with. It needs no data directory. */
    static SortedMap<Segment, Path> setAsideBeyondHole(Archive archive, TimelineHistory primarys) throws IOException {
        SegmentSize size = archive.facts().segmentSize();
        IntSummaryStatistics timelines = new IntSummaryStatistics();
        LongSummaryStatistics numbers = new LongSummaryStatistics();
        try (Stream<Segment> stored = archive.segments()) {
            stored.forEach(segment -> {
                timelines.accept(segment.timeline());
                numbers.accept(size.numberOf(segment));
            });
        }
        if (numbers.getCount() == 0) {
            return new TreeMap<>();
        }
        TimelineHistory own;
        long acknowledgedBefore;
        try {
            own = archive.history(timelines.getMax());
            acknowledgedBefore = ChainMark.read(archive).map(ChainMark::next).orElse(0L);
        } catch (DamagedFileException | NoSuchFileException | Failure unreadable) {
            // A re-seed is the cure for this too, and must go on.
            return new TreeMap<>();
        }
        return new AbandonedTimeline(archive, own, primarys)
                .setAsideBeyondHole(Math.max(numbers.getMin(), acknowledgedBefore));
    }

    /** Otherwise the archiver would offer these files after the node's next promotion. */
    void forgetReadyFiles() throws IOException {
        Path folder = pgWal.orElseThrow().statusFolder();
        for (Path status : Trees.entries(folder)) {
            String name = status.getFileName().toString();
            if (name.endsWith(".ready")) {
                Files.move(status, folder.resolve(name.replace(".ready", ".done")), StandardCopyOption.ATOMIC_MOVE);
            }
        }
        // Also if there were none: a killed attempt may have renamed them without a sync.
        if (Files.isDirectory(folder)) {
            Durable.syncDirectory(folder);
        }
    }

    /**
     * Removes the files that PostgreSQL had recycled for later segments. If a fork lies at a segment's start, it keeps
     * that segment's, and would offer it for archiving after the node's next promotion.
     */
    void removeUnwrittenFiles(Lsn redo) throws IOException {
        for (Path file : Trees.entries(pgWal.orElseThrow().path())) {
            String name = file.getFileName().toString();
            if (name.matches("[0-9A-F]{24}")
                    && WalName.parse(name) instanceof Segment segment
                    && size.numberOf(segment) > size.numberOf(redo)
                    && plainCopyOf(segment).isEmpty()) {
                Durable.delete(file);
            }
        }
    }

    /** Copies every segment from the fork's on into the folder, and reads the commits in them. */
    LeftBehind saveAfter(Lsn fork, TimelineHistory history, Path folder, Progress progress) throws IOException {
        long first = size.numberOf(fork);
        SortedSet<Segment> segments = segmentsFrom(first, history);
        Durable.createDirectories(folder);
        List<Segment> unbroken = new ArrayList<>();
        long done = 0;
        for (Segment segment : segments) {
            if (save(segment, folder) && size.numberOf(segment) == first + unbroken.size()) {
                unbroken.add(segment);
            }
            progress.report("saving unshipped WAL", ++done * size.bytes(), (long) segments.size() * size.bytes());
        }
        LeftBehind found = scan(fork, unbroken, segments.size(), folder);
        Durable.syncDirectory(folder);
        if (found.isNothing()) {
            Durable.deleteTree(folder);
        }
        return found;
    }

    /** False if the only copy is damaged. */
    private boolean save(Segment segment, Path folder) throws IOException {
        try (FrameSink sink = CompressedFile.create(folder.resolve(segment + ".zst"), segment.text())) {
            Optional<Path> plain = plainCopyOf(segment);
            if (plain.isPresent() && !isOnlyTheStart(segment)) {
                CompressedFile.compress(plain.get(), sink, LEVEL);
            } else if (archive.has(segment)) {
                archive.copy(segment, sink);
            } else {
                TailFile tail = new TailFile(archive, segment);
                tail.compress(tail.inspect().length(), sink, LEVEL);
            }
            return true;
        } catch (DamagedFileException e) {
            return false;
        }
    }

    /** A standby's server may have been streamed less of a segment than its agent has received. */
    private boolean isOnlyTheStart(Segment segment) throws IOException {
        List<Copy> copies = copiesOf(segment, size.bytes());
        if (copies.size() < 2 || copies.get(1).length() <= copies.get(0).length()) {
            return false;
        }
        try (InputStream start = copies.get(0).open(copies.get(0).length());
                InputStream whole = copies.get(1).open(copies.get(1).length())) {
            return (archive.isSound(segment) || !archive.has(segment))
                    && WalComparison.firstDifference(start, whole).isEmpty();
        }
    }

    private LeftBehind scan(Lsn fork, List<Segment> unbroken, int segmentCount, Path folder) throws IOException {
        Path list = folder.resolve(CommitList.FILE);
        long first = size.numberOf(fork);
        CommitList found = CommitList.write(list, archive.facts(), fork, number -> {
            if (number - first >= unbroken.size()) {
                return Optional.empty();
            }
            Segment segment = unbroken.get((int) (number - first));
            return Optional.of(CompressedFile.read(folder.resolve(segment + ".zst"), segment.text()));
        });
        Durable.syncFile(list);
        // One more segment may hold the rest of a record that was never finished; any beyond it means damage.
        boolean complete = found.readable()
                && unbroken.size() == segmentCount
                && first + segmentCount <= size.numberOf(found.end()) + 2;
        return new LeftBehind(fork, found, complete, folder);
    }

    private SortedSet<Segment> segmentsFrom(long first, TimelineHistory history) throws IOException {
        SortedSet<Segment> segments = new TreeSet<>(inWalDir());
        segments.addAll(archive.segmentsFrom(first).toList());
        segments.addAll(TailFile.segmentsIn(archive));
        segments.removeIf(segment -> size.numberOf(segment) < first || !history.includes(segment, size));
        return segments;
    }

    private Optional<Path> plainCopyOf(Segment segment) throws IOException {
        return pgWal.isPresent() && pgWal.get().holds(segment)
                ? Optional.of(pgWal.get().pathOf(segment))
                : Optional.empty();
    }

    /** None if pg_wal is gone, as when its disk was lost. */
    private List<Segment> inWalDir() throws IOException {
        return pgWal.isPresent() && Files.isDirectory(pgWal.get().path())
                ? pgWal.get().segments()
                : List.of();
    }
}
