package org.walferry.recovery.rejoin;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.NoSuchFileException;
import java.util.ArrayList;
import java.util.List;
import java.util.NavigableSet;
import java.util.Optional;
import org.walferry.core.Progress;
import org.walferry.core.compression.DamagedFileException;
import org.walferry.core.link.RemoteSegment;
import org.walferry.core.wal.ClusterFacts;
import org.walferry.core.wal.EventSearch;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalEvent.Commit;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.core.wal.WalScanner;

/**
 * Finds where a node's WAL really parts from the primary's. The history files cannot tell: after a return from a
 * snapshot, or two promotions to one timeline, the same names and positions hold other records.
 *
 * <p>It compares backwards from the fork, until it meets a commit that both have. That carries the time to the
 * microsecond, so all WAL before it is shared too. A commit in the archive says nothing of the data directory, which may
 * have been rolled back alone, so that is compared from its own end.
 */
final class ContentCheck {
    /** It also ends after so many segments in a row that show neither a commit nor a difference. */
    private static final int UNEVENTFUL_SEGMENTS = 8;

    interface PrimaryWal {
        Optional<RemoteSegment> compare(Segment segment, List<InputStream> ours)
                throws IOException, InterruptedException;
    }

    /** @param difference the offset of the first byte that is ours alone */
    private record Finding(Optional<Integer> difference, boolean sharesACommit) {}

    /** @param oldest the last segment that was looked at */
    private record Pass(Optional<Lsn> difference, boolean compared, long oldest) {}

    private final ClusterFacts facts;
    private final SegmentSize size;
    private final TimelineHistory primarys;
    private final PrimaryWal primary;
    private final Progress progress;

    ContentCheck(ClusterFacts facts, TimelineHistory primarys, PrimaryWal primary, Progress progress) {
        this.facts = facts;
        this.size = facts.segmentSize();
        this.primarys = primarys;
        this.primary = primary;
        this.progress = progress;
    }

    Parting examine(OwnWal wal, TimelineHistory own) throws IOException, InterruptedException {
        Optional<Lsn> fork = own.partingFrom(primarys);
        NavigableSet<Long> numbers = wal.numbersOn(own);
        Lsn end = size.startOf(numbers.isEmpty() ? 0 : numbers.last() + 1);
        Lsn limit = Lsn.min(end, fork.orElse(end));
        Pass all = compareBackwards(wal, own, numbers, limit);
        Long dataEnd = wal.numbersInWalDirOn(own).floor(size.numberBefore(limit));
        if (dataEnd == null || dataEnd >= all.oldest()) {
            return new Parting(own, fork, all.difference(), all.compared());
        }
        Pass data = compareBackwards(wal, own, numbers, size.startOf(dataEnd + 1));
        return new Parting(own, fork, data.difference().or(all::difference), data.compared());
    }

    private Pass compareBackwards(OwnWal wal, TimelineHistory own, NavigableSet<Long> numbers, Lsn limit)
            throws IOException, InterruptedException {
        long oldest = 0;
        Optional<Lsn> difference = Optional.empty();
        boolean compared = false;
        int uneventful = 0;
        for (long number : numbers.headSet(size.numberBefore(limit), true).descendingSet()) {
            oldest = number;
            Lsn start = size.startOf(number);
            List<OwnWal.Copy> copies =
                    wal.copiesOf(own.segmentFor(number, size), (int) Math.min(size.bytes(), limit.minus(start)));
            Optional<Finding> found = copies.isEmpty() ? Optional.empty() : compare(number, copies);
            Optional<Lsn> here = found.flatMap(Finding::difference).map(start::plus);
            compared |= found.isPresent();
            uneventful = here.isPresent() ? 0 : uneventful + 1;
            difference = here.isPresent() ? here : difference;
            if (found.filter(Finding::sharesACommit).isPresent() || uneventful == UNEVENTFUL_SEGMENTS) {
                break;
            }
            progress.report("comparing WAL with the primary's", limit.minus(start), 0);
        }
        return new Pass(difference, compared, oldest);
    }

    private Optional<Finding> compare(long number, List<OwnWal.Copy> copies) throws IOException, InterruptedException {
        List<InputStream> ours = new ArrayList<>();
        try {
            for (OwnWal.Copy copy : copies) {
                ours.add(copy.open(copy.length()));
            }
            Optional<RemoteSegment> theirs = primary.compare(primarys.segmentFor(number, size), ours);
            return theirs.isEmpty() ? Optional.empty() : Optional.of(judge(number, copies, theirs.get()));
        } catch (NoSuchFileException | DamagedFileException e) {
            return Optional.empty(); // A running agent has stored that tail, or pruned that segment.
        } finally {
            for (InputStream copy : ours) {
                copy.close();
            }
        }
    }

    private Finding judge(long number, List<OwnWal.Copy> copies, RemoteSegment theirs) throws IOException {
        List<Integer> differences = new ArrayList<>();
        for (int i = 0; i < copies.size(); i++) {
            if (theirs.sameBytes().get(i) < copies.get(i).length()) {
                differences.add(theirs.sameBytes().get(i));
            }
        }
        EventSearch<Commit> search = EventSearch.lastCommit(commit -> true);
        try (InputStream shared = copies.get(0).open(theirs.sameBytes().get(0))) {
            WalScanner.scan(facts, size.startOf(number), shared, search);
        }
        return new Finding(
                differences.stream().min(Integer::compare), search.found().isPresent());
    }
}
