package org.walferry.standby.receive;

import java.io.Closeable;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;
import org.walferry.core.Failure;
import org.walferry.core.Signal;
import org.walferry.core.archive.AbandonedTimeline;
import org.walferry.core.archive.Archive;
import org.walferry.core.archive.ChainMark;
import org.walferry.core.archive.TailFile;
import org.walferry.core.archive.TailWriter;
import org.walferry.core.pack.DamagedFileException;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.PageHeader;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.proto.v1.Position;
import org.walferry.recovery.replay.Received;

/** A standby's unbroken WAL: stored segments up to its mark, then tails. All changes to it go through here. */
public final class ReceivedChain implements Closeable {
    /** A primary follows open segments only for a standby that has nearly caught up. */
    private static final int MOST_TAILS = 4;

    private final Archive archive;
    private final SegmentSize size;
    private final Signal changes;
    private final Signal milestones = new Signal();
    private final Map<Segment, TailWriter> writers = new HashMap<>();
    private volatile @Nullable ChainMark mark;
    private volatile @Nullable Received received;

    public ReceivedChain(Archive archive, Signal changes) throws IOException {
        this.archive = archive;
        this.size = archive.facts().segmentSize();
        this.changes = changes;
        TailFile.syncAll(archive);
        ChainMark.sync(archive);
        mark = ChainMark.read(archive).orElse(null);
        if (mark != null) {
            reload(Lsn.ZERO);
        }
    }

    /** Fires when the mark changes, and not for every piece of tail. */
    public Signal milestones() {
        return milestones;
    }

    /** Empty until the primary has said where to start. */
    public Optional<Received> received() {
        return Optional.ofNullable(received);
    }

    public Received require() {
        return received()
                .orElseThrow(
                        () -> new Failure("this standby has not heard from its primary yet", "see `walferry status`"));
    }

    public boolean isSeeded() {
        ChainMark now = mark;
        return now != null && now.seeded();
    }

    public Position position() {
        Received now = require();
        return Position.newBuilder()
                .setNextSegment(now.next())
                .setDurableLsn(now.end().value())
                .build();
    }

    /** Begins an empty chain, forgetting any earlier one. */
    public synchronized void start(int timeline, long first) throws IOException {
        for (Segment segment : TailFile.segmentsIn(archive)) {
            setTailAside(segment);
        }
        write(new ChainMark(timeline, first, first, false));
        reload(Lsn.ZERO);
    }

    public synchronized void markSeeded() throws IOException {
        ChainMark now = Objects.requireNonNull(mark);
        write(new ChainMark(now.timeline(), now.first(), now.next(), true));
        changes.fire();
    }

    /** Takes in the segments that were stored since. */
    public synchronized void advance() throws IOException {
        Received now = require();
        long next = now.next();
        List<Segment> stored = new ArrayList<>();
        for (; archive.has(now.history().segmentFor(next, size)); next++) {
            stored.add(now.history().segmentFor(next, size));
        }
        if (next > now.next()) {
            archive.syncNames(stored);
            write(new ChainMark(now.history().timeline(), now.first(), next, isSeeded()));
        }
        Map<Long, Received.Tail> tails = new HashMap<>(now.tails());
        for (long number : now.tails().keySet()) {
            if (number < next) {
                dropTail(now.history().segmentFor(number, size));
                tails.remove(number);
            }
        }
        received = Received.of(archive, now.history(), now.first(), next, tails, now.owed());
        changes.fire();
        milestones.fire();
    }

    /** Durably adds bytes, and then zeros, to an open segment. Replay is not woken: it takes tails only when steered. */
    public synchronized void appendTail(int timeline, Lsn start, ByteBuffer bytes, int padding) throws IOException {
        Received now = require();
        long number = size.numberOf(start);
        int offset = size.offsetOf(start);
        Segment segment = now.history().segmentFor(number, size);
        if (number < now.next() && segment.timeline() == timeline) {
            return;
        }
        if (segment.timeline() != timeline
                || number >= now.next() + MOST_TAILS
                || padding < 0
                || (long) offset + bytes.remaining() + padding > size.bytes()) {
            throw new Failure(
                    "refused a piece of tail at " + start + ": it does not fit the segments that come next",
                    "none is needed: the primary sends whole segments instead");
        }
        if (offset == 0) {
            PageHeader.requireFirstPage(bytes, segment, archive.facts());
        }
        TailWriter writer = writerOf(segment);
        try {
            writer.append(offset, bytes, padding);
        } catch (IOException e) {
            closeWriter(segment);
            throw e;
        }
        Map<Long, Received.Tail> tails = new HashMap<>(now.tails());
        tails.put(number, new Received.StoredTail(new TailFile(archive, segment), writer.length()));
        received = Received.of(archive, now.history(), now.first(), now.next(), tails, now.owed());
    }

    /** Looks at the tails on disk again, after one of them failed to be read. */
    public synchronized void recheckTails() throws IOException {
        reload(require().owed());
    }

    /** Goes over to a newer timeline. What was received beyond the fork stays stored, but leaves the chain. */
    public synchronized void follow(TimelineHistory history) throws IOException {
        Received now = require();
        Lsn fork = now.history().partingFrom(history).orElseThrow();
        long forkNumber = size.numberOf(fork);
        carryOver(now, forkNumber, size.offsetOf(fork), history.segmentFor(forkNumber, size));
        new AbandonedTimeline(archive, now.history(), history).setAsideBeyondHole(now.next());
        write(new ChainMark(
                history.timeline(), Math.min(now.first(), forkNumber), Math.min(now.next(), forkNumber), isSeeded()));
        reload(Lsn.min(now.owed(), fork));
    }

    /** The new timeline's first segment starts as a copy of its parent's, so what we hold of that becomes its tail. */
    private void carryOver(Received now, long number, int length, Segment child) throws IOException {
        Segment parent = now.history().segmentFor(number, size);
        if (length == 0 || archive.has(child)) {
            return;
        }
        TailWriter writer = writerOf(child);
        AtomicInteger copied = new AtomicInteger();
        TailFile.PieceConsumer append = piece -> writer.append(copied.getAndAdd(piece.remaining()), piece, 0);
        Received.Tail tail = now.tails().get(number);
        try {
            if (archive.has(parent)) {
                archive.verify(parent);
                try (InputStream content = archive.read(parent)) {
                    while (copied.get() < length) {
                        append.accept(ByteBuffer.wrap(
                                content.readNBytes(Math.min(length - copied.get(), TailFile.MAX_ENTRY_BYTES))));
                    }
                }
            } else if (tail != null) {
                new TailFile(archive, parent).readCoalesced(Math.min(length, tail.length()), append);
            }
        } catch (DamagedFileException e) {
            LoggerFactory.getLogger(ReceivedChain.class)
                    .warn("{}; the new primary sends that WAL again", e.getMessage());
        }
    }

    private void reload(Lsn owed) throws IOException {
        close();
        Received found = Received.read(archive).orElseThrow();
        for (Segment segment : TailFile.segmentsIn(archive)) {
            if (!found.history().includes(segment, size)) {
                setTailAside(segment);
            } else if (size.numberOf(segment) < found.next()) {
                dropTail(segment);
            }
        }
        received = Received.of(
                archive, found.history(), found.first(), found.next(), found.tails(), Lsn.max(owed, found.owed()));
        advance();
    }

    private void write(ChainMark newMark) throws IOException {
        newMark.write(archive);
        mark = newMark;
    }

    private TailWriter writerOf(Segment segment) throws IOException {
        TailWriter writer = writers.get(segment);
        if (writer == null) {
            writer = new TailWriter(archive, segment);
            writers.put(segment, writer);
        }
        return writer;
    }

    private void dropTail(Segment segment) throws IOException {
        closeWriter(segment);
        new TailFile(archive, segment).discard();
    }

    private void setTailAside(Segment segment) throws IOException {
        closeWriter(segment);
        new TailFile(archive, segment).setAside("abandoned");
    }

    private void closeWriter(Segment segment) throws IOException {
        TailWriter writer = writers.remove(segment);
        if (writer != null) {
            writer.close();
        }
    }

    @Override
    public synchronized void close() throws IOException {
        for (Segment segment : List.copyOf(writers.keySet())) {
            closeWriter(segment);
        }
    }
}
