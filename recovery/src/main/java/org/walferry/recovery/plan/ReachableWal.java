package org.walferry.recovery.plan;

import java.io.IOException;
import java.io.InputStream;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.SortedSet;
import java.util.TreeSet;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.walferry.core.archive.Archive;
import org.walferry.core.archive.ChainMark;
import org.walferry.core.archive.TailFile;
import org.walferry.core.wal.EventSearch;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalEvent;
import org.walferry.core.wal.WalEvent.Abort;
import org.walferry.core.wal.WalEvent.Commit;
import org.walferry.core.wal.WalEvent.RestorePoint;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.core.wal.WalScanner;
import org.walferry.recovery.target.Target;
import org.walferry.recovery.walindex.Chain;

/**
 * The unbroken WAL from a backup's start on: the archive's indexed chain, and after it whatever a
 * tail or {@code --wal-from} adds, which is scanned. Its end is fixed when it is made.
 */
final class ReachableWal {
    /** A drop's mark and the delete that explains it are only one flush apart. */
    private static final long BEYOND_A_LANDMARK = 16 << 20;

    private final WalPieces pieces;
    private final Archive archive;
    private final SegmentSize size;
    private final Chain chain;
    private final Lsn start;
    private final long firstScanned;
    private final Lsn limit;
    private final long lastPiece;
    private final Lsn end;

    ReachableWal(WalPieces pieces, Chain chain, Lsn start) throws IOException {
        this.pieces = pieces;
        this.archive = pieces.archive();
        this.size = archive.facts().segmentSize();
        this.chain = chain;
        this.start = start;
        if (chain.gap().isPresent() && !archive.isSound(chain.gap().get())) {
            pieces.distrust(chain.gap().get());
        }
        long number = chain.next();
        Lsn held = size.startOf(number);
        for (var piece = pieces.find(number); piece.isPresent(); piece = pieces.find(++number)) {
            held = size.startOf(number).plus(piece.get().length());
            if (piece.get().length() < size.bytes()) {
                break;
            }
        }
        limit = held;
        lastPiece = size.numberBefore(limit);
        firstScanned = Math.max(size.numberOf(start), chain.next() - 1);
        Lsn scanned = scan(firstScanned, limit, event -> {});
        // With no whole record there, one long record reaches back further, and the chain knows.
        boolean none = scanned.equals(size.startOf(firstScanned));
        end = Lsn.max(start, none && chain.next() > firstScanned ? chain.end() : scanned);
    }

    WalPieces pieces() {
        return pieces;
    }

    /** The end of the last whole record. */
    Lsn end() {
        return end;
    }

    /** The segment that is missing or damaged, if the WAL is known to go on beyond {@link #end}. */
    Optional<Segment> gap() throws IOException {
        TimelineHistory history = pieces.history();
        // Sound records after the one that ended the scan show that it is damaged, not torn.
        long atEnd = size.numberBefore(end);
        for (long number = atEnd + 1; number <= lastPiece; number++) {
            Lsn from = size.startOf(number);
            if (scan(number, Lsn.min(limit, size.startOf(number + 1)), event -> {})
                    .isAfter(from)) {
                return Optional.of(history.segmentFor(number - 1, size));
            }
        }
        boolean lastIsWhole =
                pieces.find(lastPiece).map(it -> it.length() == size.bytes()).orElse(true);
        long missing = lastIsWhole ? lastPiece + 1 : lastPiece;
        Segment segment = history.segmentFor(missing, size);
        // If it is there and sound by now, it arrived while we looked.
        boolean lacking = (goesOnAfter(missing) || archive.has(segment)) && !archive.isSound(segment);
        return lacking ? Optional.of(segment) : Optional.empty();
    }

    /** The record at which PostgreSQL stops, for a target that names an event. */
    Optional<WalEvent> eventFor(Target target) throws IOException {
        return switch (target.kind()) {
            case TIME -> stopForTime(target.asTime(), target.inclusive());
            case XID -> outcomeOf(target.asXid());
            case NAME -> restorePoint(target.value());
            case LSN, IMMEDIATE -> Optional.empty();
        };
    }

    /** Where replay ends. For a time, the event is the first that is too late. */
    static Lsn stopAt(WalEvent event, Target target) {
        return target.inclusive() && target.kind() != Target.Kind.TIME ? event.end() : event.lsn();
    }

    private Optional<WalEvent> stopForTime(Instant time, boolean inclusive) throws IOException {
        Predicate<Instant> later = inclusive ? time::isBefore : it -> !it.isBefore(time);
        return orFirstScanned(
                chain.stopForTime(time, inclusive),
                event -> (event instanceof Commit commit && later.test(commit.time()))
                        || (event instanceof Abort abort && later.test(abort.time())));
    }

    Optional<WalEvent> outcomeOf(long xid) throws IOException {
        return orFirstScanned(
                chain.outcomeOf(xid),
                event -> (event instanceof Commit commit && commit.xid() == xid)
                        || (event instanceof Abort abort && abort.xid() == xid));
    }

    private Optional<WalEvent> restorePoint(String name) throws IOException {
        return orFirstScanned(
                chain.restorePoint(name).map(WalEvent.class::cast),
                event -> event instanceof RestorePoint point && point.name().equals(name));
    }

    Optional<Commit> lastCommitBefore(Lsn position) throws IOException {
        EventSearch<Commit> search =
                EventSearch.lastCommit(commit -> !commit.lsn().isBefore(start));
        scan(firstScanned, Lsn.min(position, end), search);
        return search.found().isPresent() ? search.found() : chain.lastCommitBefore(position);
    }

    /** Where replay ends for an LSN target. */
    Lsn stopAt(Target lsnTarget) throws IOException {
        Lsn lsn = lsnTarget.asLsn();
        if (!lsnTarget.inclusive()) {
            return lsn;
        }
        long number = size.numberOf(lsn);
        try (InputStream wal = pieces.openFrom(number, end)) {
            return Lsn.max(lsn, WalScanner.endOfRecordFrom(archive.facts(), size.startOf(number), wal, lsn));
        }
    }

    /** Reports, in order, the events that lie wholly between two positions. */
    void scanBetween(Lsn from, Lsn until, Consumer<WalEvent> events) throws IOException {
        if (from.isBefore(until)) {
            scan(size.numberOf(from), Lsn.min(until, end), event -> {
                if (!event.lsn().isBefore(from)) {
                    events.accept(event);
                }
            });
        }
    }

    /** Reports, in order, the events around every drop and change of limits before a position. The rest is not read. */
    void scanLandmarks(Lsn before, Consumer<WalEvent> events) throws IOException {
        SortedSet<Long> numbers = new TreeSet<>(chain.segmentsWithLandmarks(size.numberOf(before)));
        for (long unindexed = firstScanned; unindexed <= size.numberOf(before); unindexed++) {
            numbers.add(unindexed);
        }
        Lsn from = Lsn.ZERO;
        Lsn until = Lsn.ZERO;
        for (long number : numbers) {
            if (size.startOf(number).isAfter(until)) {
                scanBetween(from, until, events);
                from = size.startOf(number);
            }
            until = Lsn.min(before, size.startOf(number + 1)).plus(BEYOND_A_LANDMARK);
        }
        scanBetween(from, until, events);
    }

    /** Those in the last indexed segment, and in whatever follows it. */
    List<RestorePoint> newestRestorePoints() throws IOException {
        List<RestorePoint> points = new ArrayList<>();
        scanBetween(size.startOf(firstScanned), end, event -> {
            if (event instanceof RestorePoint point) {
                points.add(point);
            }
        });
        return points;
    }

    /** As an LSN target, this selects the record that ends at {@code recordEnd}. */
    Lsn justBeforeRecordEndingAt(Lsn recordEnd) throws IOException {
        for (long number = size.numberBefore(recordEnd); number > size.numberOf(start); number--) {
            if (scan(number, recordEnd, event -> {}).equals(recordEnd)) {
                return scan(number, recordEnd.plus(-8), event -> {});
            }
        }
        return scan(size.numberOf(start), recordEnd.plus(-8), event -> {});
    }

    private boolean goesOnAfter(long missing) throws IOException {
        TimelineHistory history = pieces.history();
        Segment segment = history.segmentFor(missing, size);
        TailFile.Extent tail = new TailFile(archive, segment).inspect();
        if (tail.owed() > tail.length()
                || history.origin()
                        .filter(it -> size.numberOf(it.at()) > missing)
                        .isPresent()) {
            return true;
        }
        Predicate<Segment> isLater = it -> size.numberOf(it) > missing && history.includes(it, size);
        Optional<ChainMark> mark = ChainMark.read(archive);
        if (mark.isPresent()
                && mark.get().timeline() == history.timeline()
                && mark.get().next() > missing) {
            return true;
        }
        if (mark.isPresent() && mark.get().timeline() == history.timeline()) {
            // A standby gets several segments at once, and has not acknowledged those beyond a hole.
            return pieces.salvaged().stream().anyMatch(isLater);
        }
        try (Stream<Segment> stored = archive.segmentsFrom(missing + 1)) {
            return stored.anyMatch(isLater) || pieces.salvaged().stream().anyMatch(isLater);
        }
    }

    private Optional<WalEvent> orFirstScanned(Optional<WalEvent> indexed, Predicate<WalEvent> wanted)
            throws IOException {
        if (indexed.isPresent()) {
            return indexed;
        }
        EventSearch<WalEvent> search = EventSearch.first(event -> !event.lsn().isBefore(start) && wanted.test(event));
        scan(firstScanned, end, search);
        return search.found();
    }

    private Lsn scan(long number, Lsn until, Consumer<WalEvent> events) throws IOException {
        try (InputStream wal = pieces.openFrom(number, until)) {
            return WalScanner.scan(archive.facts(), size.startOf(number), wal, events);
        }
    }
}
