package org.walferry.recovery.walindex;

import java.io.IOException;
import java.io.InputStream;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.walferry.core.archive.Archive;
import org.walferry.core.wal.EventSearch;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.SegmentStream;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalEvent;
import org.walferry.core.wal.WalEvent.Commit;
import org.walferry.core.wal.WalEvent.RestorePoint;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.core.wal.WalScanner;
import org.walferry.recovery.walindex.Summary.Outcomes;

/**
 * Unbroken stored WAL along one history, from some position on. Its events are those that start at or after that
 * position and end inside the chain. The index narrows a search to a segment, which is then scanned.
 */
public final class Chain {
    /** The part of an indexed run that lies on the chain. */
    record Link(Summary run, Stretch part) {}

    private final Archive archive;
    private final Indexer indexer;
    private final SegmentSize size;
    private final TimelineHistory history;
    private final Lsn from;
    private final List<Link> links;
    private final boolean broken;

    Chain(Archive archive, Indexer indexer, TimelineHistory history, Lsn from, List<Link> links, boolean broken) {
        this.archive = archive;
        this.indexer = indexer;
        this.size = archive.facts().segmentSize();
        this.history = history;
        this.from = from;
        this.links = List.copyOf(links);
        this.broken = broken;
    }

    /** The number of the first segment that is not in the chain. */
    public long next() {
        return links.isEmpty()
                ? size.numberOf(from)
                : links.get(links.size() - 1).part().last() + 1;
    }

    /** The lost or damaged segment at which the chain ends; empty if it ends with the archive. */
    public Optional<Segment> gap() {
        return broken ? Optional.of(history.segmentFor(next(), size)) : Optional.empty();
    }

    /** Whether every byte from the chain's start up to {@code end} is stored. */
    public boolean reaches(Lsn end) {
        return !end.isAfter(Lsn.max(from, size.startOf(next())));
    }

    /** The end of the last whole record; the chain's start if there is none. */
    public Lsn end() throws IOException {
        for (long number = next() - 1; number >= size.numberOf(from); number--) {
            Lsn end = scan(number, event -> {});
            if (end.isAfter(size.startOf(number))) {
                return Lsn.max(from, end);
            }
        }
        return from;
    }

    /** The commit or abort before which a recovery to this time stops; empty if it would never stop. */
    public Optional<WalEvent> stopForTime(Instant target, boolean inclusive) throws IOException {
        return firstOutcome(bounds ->
                inclusive ? bounds.latest().isAfter(target) : !bounds.latest().isBefore(target));
    }

    /** The first commit or abort of this transaction. Like PostgreSQL, ignores the epoch in the upper 32 bits. */
    public Optional<WalEvent> outcomeOf(long xid) throws IOException {
        long low = xid & 0xFFFF_FFFFL;
        return firstOutcome(bounds -> bounds.lowestXid() <= low && low <= bounds.highestXid());
    }

    /** The first of that name, which is where PostgreSQL stops. */
    public Optional<RestorePoint> restorePoint(String name) {
        return links.stream()
                .flatMap(link -> link.run().restorePoints().stream().filter(point -> startsIn(link.part(), point)))
                .filter(point -> point.name().equals(name) && holds(point))
                .findFirst();
    }

    /** The segments up to {@code last} in which a drop, its mark or a change of limits may start, ascending. */
    public List<Long> segmentsWithLandmarks(long last) throws IOException {
        List<Long> numbers = new ArrayList<>();
        for (Link link : links) {
            Optional<Stretch> part = link.part().within(0, last);
            if (part.isPresent() && link.run().mayHoldLandmarks()) {
                segmentsOf(link.run(), part.get()).stream()
                        .filter(Summary::mayHoldLandmarks)
                        .forEach(segment -> numbers.add(segment.stretch().first()));
            }
        }
        return numbers;
    }

    public Optional<Commit> lastCommit() throws IOException {
        return lastCommitBefore(size.startOf(next()));
    }

    /** The last commit that ends at or before this position. */
    public Optional<Commit> lastCommitBefore(Lsn limit) throws IOException {
        Predicate<Commit> wanted = commit -> holds(commit) && !commit.end().isAfter(limit);
        for (int i = links.size() - 1; i >= 0; i--) {
            Link link = links.get(i);
            Commit last = link.run().lastCommit();
            Optional<Stretch> part = link.part().within(0, size.numberOf(limit));
            if (last == null || part.isEmpty()) {
                continue;
            }
            Optional<Commit> found = startsIn(part.get(), last) && wanted.test(last)
                    ? Optional.of(last)
                    : lastCommitIn(segmentsOf(link.run(), part.get()), wanted);
            if (found.isPresent()) {
                return found;
            }
        }
        return Optional.empty();
    }

    private Optional<Commit> lastCommitIn(List<Summary> segments, Predicate<Commit> wanted) throws IOException {
        EventSearch<Commit> search = EventSearch.lastCommit(wanted);
        for (int i = segments.size() - 1; i >= 0 && search.found().isEmpty(); i--) {
            Commit last = segments.get(i).lastCommit();
            if (last != null && wanted.test(last)) {
                return Optional.of(last);
            } else if (last != null) {
                scan(segments.get(i).stretch().first(), search);
            }
        }
        return search.found();
    }

    /** {@code wanted} is asked about a run's bounds, then a segment's, then a single record's. */
    private Optional<WalEvent> firstOutcome(Predicate<Outcomes> wanted) throws IOException {
        Predicate<Summary> promising = summary -> summary.outcomes() != null && wanted.test(summary.outcomes());
        EventSearch<WalEvent> search = EventSearch.first(
                event -> holds(event) && Outcomes.of(event).filter(wanted).isPresent());
        for (Link link : links) {
            if (!promising.test(link.run())) {
                continue;
            }
            for (Summary segment : segmentsOf(link.run(), link.part()).stream()
                    .filter(promising)
                    .toList()) {
                scan(segment.stretch().first(), search);
                if (search.found().isPresent()) {
                    return search.found();
                }
            }
        }
        return Optional.empty();
    }

    private List<Summary> segmentsOf(Summary run, Stretch part) throws IOException {
        return indexer.segmentsOf(run).stream()
                .filter(segment -> segment.stretch().sharedWith(part).isPresent())
                .toList();
    }

    private Lsn scan(long number, Consumer<WalEvent> events) throws IOException {
        try (InputStream wal = new SegmentStream(number, this::open)) {
            return WalScanner.scanFirstSegment(archive.facts(), size.startOf(number), wal, events)
                    .end();
        }
    }

    private Optional<InputStream> open(long number) throws IOException {
        return number < next() ? Optional.of(archive.read(history.segmentFor(number, size))) : Optional.empty();
    }

    private boolean holds(WalEvent event) {
        return !event.lsn().isBefore(from) && reaches(event.end());
    }

    private boolean startsIn(Stretch part, WalEvent event) {
        long number = size.numberOf(event.lsn());
        return part.first() <= number && number <= part.last();
    }
}
