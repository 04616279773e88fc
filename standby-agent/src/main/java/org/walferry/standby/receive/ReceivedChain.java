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
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.core.Failure;
import org.walferry.core.Problem.Severity;
import org.walferry.core.Signal;
import org.walferry.core.archive.AbandonedTimeline;
import org.walferry.core.archive.Archive;
import org.walferry.core.archive.ChainMark;
import org.walferry.core.archive.TailFile;
import org.walferry.core.archive.TailWriter;
import org.walferry.core.compression.DamagedFileException;
import org.walferry.core.compression.Digest;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.PageHeader;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.proto.v1.Position;
import org.walferry.recovery.leftbehind.LeftBehindWal;
import org.walferry.recovery.replay.Received;

/** A standby's unbroken WAL: stored segments up to its mark, then tails. All changes to it go through here. */
public final class ReceivedChain implements Closeable {
    private static final Logger LOG = LoggerFactory.getLogger(ReceivedChain.class);
    /** A primary follows open segments only for a standby that has nearly caught up. */
    private static final int MOST_TAILS = 4;

    private final Archive archive;
    private final SegmentSize size;
    private final Signal changes;
    private final Signal milestones = new Signal();
    private final Signal growth = new Signal();
    private final Map<Segment, TailWriter> writers = new HashMap<>();
    /** Segments that were made from their tails, and so need not be compared with them. */
    private final Set<Segment> sealed = ConcurrentHashMap.newKeySet();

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

    /** Fires with every change, a piece of tail included. */
    public Signal growth() {
        return growth;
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
        sealed.removeIf(segment -> size.numberOf(segment) < now.next());
        received = Received.of(archive, now.history(), now.first(), next, tails, now.owed());
        changes.fire();
        milestones.fire();
        growth.fire();
    }

    /** Durably adds bytes, and then zeros, to an open segment. The hook is not woken: it takes tails only when steered. */
    public synchronized void appendTail(int timeline, Lsn start, ByteBuffer bytes, int padding) throws IOException {
        Received now = require();
        long number = size.numberOf(start);
        int offset = size.offsetOf(start);
        Segment segment = now.history().segmentFor(number, size);
        if (number < now.next() && segment.timeline() == timeline) {
            return;
        }
        // A whole tail that nobody is left to confirm keeps the mark back, however many segments a promotion fetches.
        boolean continues = number == size.numberOf(now.end())
                && (now.tails().size() < MOST_TAILS || now.tails().containsKey(number));
        if (segment.timeline() != timeline
                || (number >= now.next() + MOST_TAILS && !continues)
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
        growth.fire();
    }

    /** Stores a whole tail as its segment, outside the lock; {@link #advance} then takes it in. */
    void seal(Segment segment, Digest expected, int level) throws IOException {
        new TailFile(archive, segment).seal(expected, level);
        sealed.add(segment);
    }

    /** Looks at the tails on disk again, after one of them failed to be read. */
    public synchronized void recheckTails() throws IOException {
        reload(require().owed());
    }

    /** Goes over to a newer timeline, and has {@code status} report any commits that it leaves behind. */
    public synchronized void follow(TimelineHistory history) throws IOException {
        Received now = require();
        LeftBehindWal.keep(archive, now, now.history().partingFrom(history).orElseThrow(), Severity.WARNING)
                .ifPresent(problem -> LOG.warn("{}; fix: {}", problem.message(), problem.fix()));
        followQuietly(history);
    }

    /** What was received beyond the fork stays stored or is set aside, but leaves the chain. */
    synchronized void followQuietly(TimelineHistory history) throws IOException {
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
        Received.Tail tail = now.tails().get(number);
        boolean isWhole = archive.has(parent);
        if (!isWhole && tail == null) {
            return;
        }
        int held = tail == null || isWhole ? length : Math.min(length, tail.length());
        try (InputStream content = isWhole ? archive.read(parent) : new TailFile(archive, parent).open(held)) {
            if (isWhole) {
                archive.verify(parent);
            }
            for (int at = 0; at < held; at += TailFile.MAX_ENTRY_BYTES) {
                writer.append(
                        at, ByteBuffer.wrap(content.readNBytes(Math.min(held - at, TailFile.MAX_ENTRY_BYTES))), 0);
            }
        } catch (DamagedFileException e) {
            LOG.warn("{}; the new primary sends that WAL again", e.getMessage());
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
        TailFile tail = new TailFile(archive, segment);
        if (sealed.remove(segment)) {
            tail.discard();
        } else {
            tail.retire();
        }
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
