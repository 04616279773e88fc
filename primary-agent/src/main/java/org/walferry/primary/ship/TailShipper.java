package org.walferry.primary.ship;

import com.google.protobuf.ByteString;
import java.io.EOFException;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.time.Duration;
import java.util.Deque;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedDeque;
import java.util.concurrent.ExecutorService;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.core.Clock;
import org.walferry.core.Deadline;
import org.walferry.core.Failure;
import org.walferry.core.Signal;
import org.walferry.core.Threads;
import org.walferry.core.archive.TailFile;
import org.walferry.core.compression.TailEncoder;
import org.walferry.core.compression.Zeros;
import org.walferry.core.link.Wire;
import org.walferry.core.settings.TailMode;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.PageHeader;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.primary.wal.PgWal;
import org.walferry.proto.v1.Position;
import org.walferry.proto.v1.ShippingGrpc;
import org.walferry.proto.v1.TailPiece;

/**
 * Sends the open segment as it is flushed, reading it from {@code pg_wal}. A segment that it has begun it finishes, so
 * no WAL travels twice; it begins none while finished segments are queuing.
 */
final class TailShipper {
    private static final Logger LOG = LoggerFactory.getLogger(TailShipper.class);

    /** With {@code async}, commits are collected for this long: each piece costs a header and an fsync. */
    private static final Duration BATCH = Duration.ofMillis(30);

    private static final int PIECES_IN_FLIGHT = 4;
    private static final int SYNC_PIECES_IN_FLIGHT = 2;
    private static final Duration AFTER_REFUSAL = Duration.ofSeconds(1);
    private static final Duration NET = Duration.ofSeconds(5);

    private final Clock clock;
    private final PrimaryContext primary;
    private final Standby standby;
    private final ShippingGrpc.ShippingBlockingV2Stub stub;
    private final SegmentSize size;
    private final TimelineHistory history;
    private final boolean sync;
    private final long heldAtStart;
    private final Signal changes;
    private final Signal finished = new Signal();
    private final Set<Segment> following = ConcurrentHashMap.newKeySet();
    private final Deque<Lsn> unconfirmed = new ConcurrentLinkedDeque<>();
    private volatile Lsn confirmed = Lsn.ZERO;
    private volatile @Nullable RuntimeException broken;
    private boolean mayResume = true;

    TailShipper(PrimaryContext primary, Standby standby, ShippingGrpc.ShippingBlockingV2Stub stub) {
        this.primary = primary;
        this.standby = standby;
        this.stub = stub;
        clock = primary.node().clock();
        size = primary.node().segmentSize();
        history = primary.source().history();
        sync = primary.node().settings().tail() == TailMode.SYNC;
        changes = primary.position().changes();
        heldAtStart = standby.next();
    }

    boolean isFollowing(Segment segment) {
        return following.contains(segment);
    }

    /** Whether the standby has the whole of a finished segment as a tail. */
    boolean awaitWhole(Segment segment) throws InterruptedException {
        Lsn end = size.startOf(size.numberOf(segment) + 1);
        changes.fire();
        while (!finished.await(() -> !following.contains(segment) || !confirmed.isBefore(end), NET)) {
            LOG.debug("still sending the tail of {}", segment);
        }
        return following.remove(segment);
    }

    /** Ends only by throwing. */
    void run() throws InterruptedException {
        while (true) {
            long first = awaitSegment(0);
            try (Outgoing<TailPiece, Position> call = new Outgoing<>(standby.member(), stub.storeTail());
                    TailEncoder encoder = new TailEncoder()) {
                stream(first, call, encoder);
            } catch (Wire.Unreachable e) {
                throw e;
            } catch (IOException | Failure e) {
                LOG.debug("the tail to {} starts again", standby.name(), e);
                mayResume = false;
            } finally {
                following.clear();
                unconfirmed.clear();
                broken = null;
                finished.fire();
            }
            Thread.sleep(AFTER_REFUSAL.toMillis());
        }
    }

    private void stream(long first, Outgoing<TailPiece, Position> call, TailEncoder encoder)
            throws IOException, InterruptedException {
        ExecutorService reader = Threads.pool("tail answers", 1);
        try {
            reader.execute(() -> readAnswers(call));
            for (long number = first; ; number = awaitSegment(number + 1)) {
                sendSegment(number, call, encoder);
            }
        } finally {
            Threads.stop(reader);
        }
    }

    /** The open segment, once it has content and the standby is at most one finished segment behind. */
    private long awaitSegment(long atLeast) throws InterruptedException {
        while (true) {
            long seen = changes.version();
            requireUnbroken();
            long number = Math.max(atLeast, Math.max(primary.ready().completeBefore(), standby.next()));
            if (primary.position().followable().isAfter(size.startOf(number))
                    && standby.next() >= number - 1
                    && standby.isTaking()
                    && resendsAreConfirmed()) {
                return number;
            }
            changes.awaitChange(seen, NET);
        }
    }

    /** A copy of the primary shows itself by offering other bytes for a segment that the standby had already. */
    private boolean resendsAreConfirmed() {
        return primary.ready()
                .waiting()
                .noneMatch(file -> file.name() instanceof Segment segment
                        && size.numberOf(segment) < heldAtStart
                        && !file.isHeldBy(standby.name()));
    }

    private void sendSegment(long number, Outgoing<TailPiece, Position> call, TailEncoder encoder)
            throws IOException, InterruptedException {
        Segment segment = history.segmentFor(number, size);
        Path path = primary.pgWal().pathOf(segment);
        Lsn end = size.startOf(number + 1);
        Lsn sent = standby.durable()
                .filter(held -> mayResume && size.numberOf(held) == number)
                .orElse(size.startOf(number));
        following.removeIf(earlier -> size.numberOf(earlier) < standby.next());
        following.add(segment);
        try (FileChannel file = FileChannel.open(path, StandardOpenOption.READ)) {
            Deadline batchEnd = clock.passed();
            while (sent.isBefore(end)) {
                long seen = changes.version();
                requireUnbroken();
                Lsn limit = primary.ready().completeBefore() > number
                        ? end
                        : Lsn.min(end, primary.position().followable());
                if (!limit.isAfter(sent) || unconfirmed.size() >= (sync ? SYNC_PIECES_IN_FLIGHT : PIECES_IN_FLIGHT)) {
                    changes.awaitChange(seen, NET);
                } else if (!sync
                        && limit.isBefore(end)
                        && limit.minus(sent) < TailFile.MAX_ENTRY_BYTES
                        && !batchEnd.hasPassed()) {
                    primary.ready().changes().await(() -> primary.ready().completeBefore() > number, batchEnd.left());
                } else {
                    batchEnd = clock.after(BATCH);
                    TailPiece piece = readPiece(file, sent, limit, encoder)
                            .setTimeline(segment.timeline())
                            .build();
                    PgWal.requireNotRecycled(path);
                    sent = sent.plus((long) piece.getLength() + piece.getPadding());
                    standby.throttle().admitWal(piece.getPacked().size());
                    primary.node().traffic().addCompressed(piece.getPacked().size());
                    unconfirmed.addLast(sent);
                    call.send(piece);
                }
            }
        }
    }

    /** Zeros at the end of a piece travel as a count, however many follow. */
    private TailPiece.Builder readPiece(FileChannel file, Lsn from, Lsn limit, TailEncoder encoder) throws IOException {
        ByteBuffer bytes = read(file, from, limit, encoder.input());
        int length = Zeros.lengthBeforePadding(bytes);
        int padding = bytes.remaining() - length;
        bytes.limit(length);
        ByteString compressed = ByteString.copyFrom(encoder.flush());
        while (padding >= PageHeader.PAGE_BYTES
                && from.plus((long) length + padding).isBefore(limit)) {
            ByteBuffer more = read(file, from.plus((long) length + padding), limit, encoder.input());
            if (Zeros.lengthBeforePadding(more) > 0) {
                break;
            }
            padding += more.remaining();
        }
        return TailPiece.newBuilder()
                .setStartLsn(from.value())
                .setPacked(compressed)
                .setLength(length)
                .setPadding(padding);
    }

    private ByteBuffer read(FileChannel file, Lsn from, Lsn limit, ByteBuffer into) throws IOException {
        into.limit((int) Math.min(into.capacity(), limit.minus(from)));
        while (into.hasRemaining()) {
            if (file.read(into, (long) size.offsetOf(from) + into.position()) < 0) {
                throw new EOFException("a segment in pg_wal is too short");
            }
        }
        return into.flip();
    }

    private void readAnswers(Outgoing<TailPiece, Position> call) {
        try {
            while (true) {
                standby.notePosition(call.receive());
                int waiting = unconfirmed.size();
                confirmed = unconfirmed.removeFirst();
                if (size.offsetOf(confirmed) == 0) {
                    finished.fire();
                }
                if (waiting >= SYNC_PIECES_IN_FLIGHT - 1) {
                    changes.fire();
                }
            }
        } catch (InterruptedIOException e) {
            LOG.debug("the tail to {} closed", standby.name());
        } catch (RuntimeException e) {
            broken = e;
            changes.fire();
        }
    }

    private void requireUnbroken() {
        RuntimeException cause = broken;
        if (cause != null) {
            throw cause;
        }
    }
}
