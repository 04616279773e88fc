package org.walferry.primary.ship;

import java.io.IOException;
import java.time.Duration;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.core.Clock;
import org.walferry.core.Deadline;
import org.walferry.core.Failure;
import org.walferry.core.Signal;
import org.walferry.core.archive.TailFile;
import org.walferry.core.compression.TailEncoder;
import org.walferry.core.link.Wire;
import org.walferry.core.settings.TailMode;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalName.Segment;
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

    /** On a short link a second small piece costs more, in processor time and in its sync, than it saves in waiting. */
    private static final Duration ROUND_TRIP_FOR_ANOTHER_PIECE = Duration.ofMillis(5);

    /** With {@code sync}, up to this much is sent by the thread that learns of it, which saves waking this one. */
    private static final int SMALL_PIECE_BYTES = 1 << 17;

    private static final Duration AFTER_REFUSAL = Duration.ofSeconds(1);
    private static final Duration NET = Duration.ofSeconds(5);

    private final Clock clock;
    private final PrimaryContext primary;
    private final Standby standby;
    private final ShippingGrpc.ShippingBlockingV2Stub stub;
    private final SegmentSize size;
    private final TimelineHistory history;
    private final boolean sync;
    private final boolean sendsAtOnce;
    private final long heldAtStart;
    private final Signal finished = new Signal();
    private final Set<Segment> following = ConcurrentHashMap.newKeySet();
    private final ReentrantLock sending = new ReentrantLock();

    /** The shipper's own, so that what another thread has sent does not wake it. */
    private final Signal changes = new Signal();

    private volatile @Nullable TailCall call;
    private volatile @Nullable OpenSegment open;
    private volatile @Nullable IOException unreadable;
    private boolean mayResume = true;

    TailShipper(PrimaryContext primary, Standby standby, ShippingGrpc.ShippingBlockingV2Stub stub) {
        this.primary = primary;
        this.standby = standby;
        this.stub = stub;
        clock = primary.node().clock();
        size = primary.node().segmentSize();
        history = primary.source().history();
        sync = primary.node().settings().tail() == TailMode.SYNC;
        sendsAtOnce = sync && primary.node().settings().bandwidthLimit().isEmpty();
        heldAtStart = standby.next();
    }

    boolean isFollowing(Segment segment) {
        return following.contains(segment);
    }

    /** Whether the standby has the whole of a finished segment as a tail. */
    boolean awaitWhole(Segment segment) throws InterruptedException {
        Lsn end = size.startOf(size.numberOf(segment) + 1);
        changes.fire();
        while (!finished.await(() -> !following.contains(segment) || isConfirmed(end), NET)) {
            LOG.debug("still sending the tail of {}", segment);
        }
        return following.remove(segment);
    }

    private boolean isConfirmed(Lsn end) {
        TailCall now = call;
        return now != null && !now.confirmed().isBefore(end);
    }

    /** Something has changed that may let it go on. */
    void wake() {
        changes.fire();
    }

    /** To be called when the server has flushed more. It waits for neither the link nor the standby. */
    void noteFlush() {
        if (!(sendsAtOnce && trySmallPiece())) {
            wake();
        }
    }

    /** True if the shipper's thread is left with nothing to do before the next flush or answer. */
    private boolean trySmallPiece() {
        if (!sending.tryLock()) {
            return false;
        }
        try {
            TailCall now = call;
            OpenSegment segment = open;
            Lsn limit = primary.position().followable();
            if (now == null
                    || segment == null
                    || unreadable != null
                    || !limit.isBefore(segment.end())
                    || limit.minus(segment.sent()) > SMALL_PIECE_BYTES) {
                return false;
            }
            if (hasRoom(now, segment, limit) && limit.isAfter(segment.sent())) {
                send(now, segment.nextUpTo(limit), segment.sent());
            }
            return true;
        } catch (IOException e) {
            unreadable = e;
            return false;
        } finally {
            sending.unlock();
        }
    }

    private void noteAnswer(TailCall answered) {
        if (size.offsetOf(answered.confirmed()) == 0) {
            finished.fire();
        }
        OpenSegment segment = open;
        if (answered.isBroken() || (segment != null && limitOf(segment).isAfter(segment.sent()))) {
            wake();
        }
    }

    /** Ends only by throwing. */
    void run() throws InterruptedException {
        while (true) {
            long first = awaitSegment(0);
            try (TailCall started = new TailCall(standby, stub, this::noteAnswer);
                    TailEncoder encoder = new TailEncoder()) {
                call = started;
                for (long number = first; ; number = awaitSegment(number + 1)) {
                    sendSegment(number, started, encoder);
                }
            } catch (Wire.Unreachable e) {
                throw e;
            } catch (IOException | Failure e) {
                LOG.debug("the tail to {} starts again", standby.name(), e);
                mayResume = false;
            } finally {
                following.clear();
                call = null;
                unreadable = null;
                finished.fire();
            }
            Thread.sleep(AFTER_REFUSAL.toMillis());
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

    private void sendSegment(long number, TailCall to, TailEncoder encoder) throws IOException, InterruptedException {
        Segment name = history.segmentFor(number, size);
        Lsn from = standby.durable()
                .filter(held -> mayResume && size.numberOf(held) == number)
                .orElse(size.startOf(number));
        following.removeIf(earlier -> size.numberOf(earlier) < standby.next());
        following.add(name);
        try (OpenSegment segment = new OpenSegment(name, size, primary.pgWal().pathOf(name), from, encoder)) {
            open = segment;
            try {
                sendToItsEnd(segment, to);
            } finally {
                withdrawSegment();
            }
        }
    }

    /** Returns once no other thread reads it. */
    private void withdrawSegment() {
        sending.lock();
        try {
            open = null;
        } finally {
            sending.unlock();
        }
    }

    private void sendToItsEnd(OpenSegment segment, TailCall to) throws IOException, InterruptedException {
        Deadline batchEnd = clock.passed();
        while (segment.sent().isBefore(segment.end())) {
            long seen = changes.version();
            requireUnbroken();
            Lsn limit = limitOf(segment);
            if (unreadable != null) {
                throw unreadable;
            } else if (!limit.isAfter(segment.sent()) || !hasRoom(to, segment, limit)) {
                changes.awaitChange(seen, NET);
            } else if (!sync
                    && limit.isBefore(segment.end())
                    && limit.minus(segment.sent()) < TailFile.MAX_ENTRY_BYTES
                    && !batchEnd.hasPassed()) {
                primary.ready()
                        .changes()
                        .await(() -> primary.ready().completeBefore() > segment.number(), batchEnd.left());
            } else {
                batchEnd = clock.after(BATCH);
                sendPiece(segment, limit, to);
            }
        }
    }

    private void sendPiece(OpenSegment segment, Lsn limit, TailCall to) throws IOException, InterruptedException {
        sending.lock();
        try {
            if (unreadable == null && limit.isAfter(segment.sent())) {
                TailPiece piece = segment.nextUpTo(limit);
                standby.throttle().admitWal(piece.getPacked().size());
                send(to, piece, segment.sent());
            }
        } finally {
            sending.unlock();
        }
    }

    private void send(TailCall to, TailPiece piece, Lsn end) {
        primary.node().traffic().addCompressed(piece.getPacked().size());
        to.send(piece, end);
    }

    private boolean hasRoom(TailCall to, OpenSegment segment, Lsn limit) {
        long most = sync && limit.minus(segment.sent()) <= SMALL_PIECE_BYTES
                ? 1 + standby.width().roundTripNanos() / ROUND_TRIP_FOR_ANOTHER_PIECE.toNanos()
                : PIECES_IN_FLIGHT;
        return to.inFlight() < Math.min(most, PIECES_IN_FLIGHT);
    }

    private Lsn limitOf(OpenSegment segment) {
        return primary.ready().completeBefore() > segment.number()
                ? segment.end()
                : Lsn.min(segment.end(), primary.position().followable());
    }

    private void requireUnbroken() {
        TailCall now = call;
        if (now != null) {
            now.requireUnbroken();
        }
    }
}
