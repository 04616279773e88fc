package org.walferry.recovery.replay;

import java.io.IOException;
import java.io.InputStream;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import org.walferry.core.archive.Archive;
import org.walferry.core.archive.ChainMark;
import org.walferry.core.archive.TailFile;
import org.walferry.core.compression.SparseWriter;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalName.Segment;

/**
 * The WAL that a server may be fed, at one moment.
 *
 * @param first segments before this one cannot come
 * @param next from {@code first} up to this one, every segment was stored, so a missing one is a loss
 * @param tails by number, the starts of segments that are not stored whole
 * @param end where the unbroken WAL ends, tails included
 * @param owed how far it once reached; beyond {@code end} if a tail is damaged
 */
public record Received(TimelineHistory history, long first, long next, Map<Long, Tail> tails, Lsn end, Lsn owed) {
    /** The start of a segment. */
    public interface Tail {
        int length();

        void writeTo(SparseWriter writer) throws IOException;
    }

    public record StoredTail(TailFile file, int length) implements Tail {
        @Override
        public void writeTo(SparseWriter writer) throws IOException {
            file.read(length, writer::write);
        }
    }

    /** Whether a later timeline's history came, and no WAL from this segment on or after its own timeline's end. */
    boolean endsBefore(Segment segment, SegmentSize size) {
        return !size.startOf(size.numberOf(segment)).isBefore(end)
                && history.endOf(segment.timeline())
                        .filter(fork -> !end.isAfter(fork))
                        .isPresent();
    }

    /** All that is held of a segment. Empty beyond the end. */
    public Optional<InputStream> open(Archive archive, long number) throws IOException {
        SegmentSize size = archive.facts().segmentSize();
        if (!size.startOf(number).isBefore(end)) {
            return Optional.empty();
        }
        Segment segment = history.segmentFor(number, size);
        Tail tail = tails.get(number);
        return Optional.of(
                tail == null || archive.has(segment)
                        ? archive.read(segment)
                        : new TailFile(archive, segment).open(tail.length()));
    }

    /** Finds the end: on from {@code next}, through stored segments and full tails, to the first hole. */
    public static Received of(
            Archive archive, TimelineHistory history, long first, long next, Map<Long, Tail> tails, Lsn owed) {
        SegmentSize size = archive.facts().segmentSize();
        for (long number = next; ; number++) {
            Tail tail = tails.get(number);
            int length = tail == null ? 0 : tail.length();
            if (length < size.bytes() && !archive.has(history.segmentFor(number, size))) {
                Lsn end = size.startOf(number).plus(length);
                return new Received(history, first, next, Map.copyOf(tails), end, Lsn.max(end, owed));
            }
        }
    }

    /** What a standby's archive holds now, read without writing anything. Empty if it has no chain. */
    public static Optional<Received> read(Archive archive) throws IOException {
        Optional<ChainMark> mark = ChainMark.read(archive);
        if (mark.isEmpty()) {
            return Optional.empty();
        }
        SegmentSize size = archive.facts().segmentSize();
        TimelineHistory history = archive.history(mark.get().timeline());
        Map<Long, Tail> tails = new HashMap<>();
        Lsn owed = Lsn.ZERO;
        for (Segment segment : TailFile.segmentsIn(archive)) {
            long number = size.numberOf(segment);
            if (number >= mark.get().next() && history.includes(segment, size)) {
                TailFile file = new TailFile(archive, segment);
                TailFile.Extent extent = file.inspect();
                tails.put(number, new StoredTail(file, extent.length()));
                if (extent.owed() > extent.length()) {
                    owed = Lsn.max(owed, size.startOf(number).plus(extent.owed()));
                }
            }
        }
        return Optional.of(of(archive, history, mark.get().first(), mark.get().next(), tails, owed));
    }
}
