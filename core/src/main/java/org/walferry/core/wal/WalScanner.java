package org.walferry.core.wal;

import java.io.IOException;
import java.io.InputStream;
import java.util.function.Consumer;
import org.walferry.core.wal.PageReader.Cut;

/**
 * Walks WAL records as recovery would, in constant memory, and stops where recovery would: at the
 * first one that is cut short, fails its CRC, or is left over from an earlier use of the file.
 */
public final class WalScanner {
    /**
     * How far a scan came.
     *
     * @param end of the last sound record, rounded up to 8 bytes; the start if there was none
     * @param eventCut whether it stopped inside a record that more input could make an event
     */
    public record Outcome(Lsn end, boolean eventCut) {}

    private final PageReader pages;
    private final RecordReader record;
    private final EventDecoder decoder;
    private final Consumer<WalEvent> events;

    private long end;
    private boolean mayBeInEvent;
    private boolean endsWithSwitch;
    private Lsn lastRecordFrom = new Lsn(-1);

    private WalScanner(ClusterFacts facts, Lsn start, InputStream in, Consumer<WalEvent> events) {
        this.pages = new PageReader(facts, start, in);
        this.record = new RecordReader(pages);
        this.decoder = new EventDecoder(record, Major.of(facts.major()));
        this.events = events;
        this.end = start.value();
    }

    /**
     * Reports the events in consecutive segments, which may end anywhere. The remainder of a record
     * that started earlier is passed over.
     *
     * @return the end of the last sound record, rounded up to 8 bytes; the start if there is none
     */
    public static Lsn scan(ClusterFacts facts, Lsn segmentStart, InputStream segments, Consumer<WalEvent> events)
            throws IOException {
        return new WalScanner(facts, segmentStart, segments, events)
                .runUntil(new Lsn(-1))
                .end();
    }

    /**
     * Reports the events that start in the first of the segments, and reads on into the others only
     * to finish its last record. Scanning each segment this way reports every event once.
     */
    public static Outcome scanFirstSegment(
            ClusterFacts facts, Lsn segmentStart, InputStream segments, Consumer<WalEvent> events) throws IOException {
        return new WalScanner(facts, segmentStart, segments, events)
                .runUntil(segmentStart.plus(facts.segmentSize().bytes()));
    }

    /** The end of the first record that starts at or after {@code from}, where an inclusive LSN target stops. */
    public static Lsn endOfRecordFrom(ClusterFacts facts, Lsn segmentStart, InputStream segments, Lsn from)
            throws IOException {
        WalScanner scanner = new WalScanner(facts, segmentStart, segments, event -> {});
        scanner.lastRecordFrom = from;
        return scanner.runUntil(new Lsn(-1)).end();
    }

    /** Where a server that had replayed these segments would stand: after a switch record, at the segment's end. */
    public static Lsn endOfReplay(ClusterFacts facts, Lsn segmentStart, InputStream segments) throws IOException {
        WalScanner scanner = new WalScanner(facts, segmentStart, segments, event -> {});
        Lsn end = scanner.runUntil(new Lsn(-1)).end();
        SegmentSize size = facts.segmentSize();
        return scanner.endsWithSwitch ? size.startOf(size.numberBefore(end) + 1) : end;
    }

    private Outcome runUntil(Lsn limit) throws IOException {
        boolean atStart = true;
        while (isBefore(limit)) {
            try {
                if (atStart) {
                    atStart = false;
                    passLeadingContinuation(limit);
                } else {
                    readRecord();
                    if (!record.start().isBefore(lastRecordFrom)) {
                        break;
                    }
                }
            } catch (Cut cut) {
                if (!cut.abandoned) {
                    return new Outcome(new Lsn(end), mayBeInEvent);
                }
                mayBeInEvent = false;
            }
        }
        return new Outcome(new Lsn(end), false);
    }

    private boolean isBefore(Lsn limit) {
        return Long.compareUnsigned(pages.alignedPosition(), limit.value()) < 0;
    }

    private void passLeadingContinuation(Lsn limit) throws IOException, Cut {
        long owed = pages.openNextPage();
        while (owed > 0 && isBefore(limit)) {
            long step = Math.min(owed, PageHeader.PAGE_BYTES);
            pages.take(step, owed, null, null);
            owed -= step;
        }
    }

    private void readRecord() throws IOException, Cut {
        pages.seekRecord();
        mayBeInEvent = pages.peekLength() != 0;
        record.begin();
        mayBeInEvent = decoder.isEvent();
        WalEvent event = mayBeInEvent ? decoder.decode() : null;
        record.finish();
        mayBeInEvent = false;
        end = pages.alignedPosition();
        if (event != null) {
            events.accept(event);
        }
        endsWithSwitch = decoder.isSwitch();
        if (endsWithSwitch) {
            pages.leaveSegment();
        }
    }
}
