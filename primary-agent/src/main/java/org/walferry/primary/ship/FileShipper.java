package org.walferry.primary.ship;

import java.io.IOException;
import java.time.Duration;
import java.util.HashSet;
import java.util.NavigableSet;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.core.Failure;
import org.walferry.core.Signal;
import org.walferry.core.compression.DamagedFileException;
import org.walferry.core.compression.Digest;
import org.walferry.core.compression.FrameSink;
import org.walferry.core.link.Wire;
import org.walferry.core.status.TrafficMeter;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalName;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.primary.wal.ReadyFile;
import org.walferry.primary.wal.WalSource;
import org.walferry.proto.v1.Packet;
import org.walferry.proto.v1.Position;
import org.walferry.proto.v1.WalHeader;

/** Sends finished files to one standby, several at once and the oldest first. */
final class FileShipper {

    private static final Logger LOG = LoggerFactory.getLogger(FileShipper.class);
    private static final Duration AFTER_REFUSAL = Duration.ofSeconds(1);
    private static final Duration NET = Duration.ofSeconds(5);

    private final PrimaryContext primary;
    private final Standby standby;
    private final Runnable widen;
    private final TailShipper tail;
    private final SegmentSize size;
    private final TimelineHistory history;
    private final long start;
    private final NavigableSet<WalName> due = new TreeSet<>();
    private final Set<WalName> inFlight = new HashSet<>();

    /** Segments before this one are due, in flight or sent. */
    private long cursor;

    /** After a refusal only that file is tried, so that nothing piles up beyond a hole. */
    private @Nullable WalName refused;

    /** {@code widen} opens the connections that the link has come to need. */
    FileShipper(PrimaryContext primary, Standby standby, TailShipper tail, Runnable widen) {
        this.primary = primary;
        this.standby = standby;
        this.widen = widen;
        this.tail = tail;
        size = primary.node().segmentSize();
        history = primary.source().history();
        start = standby.next();
        cursor = start;
    }

    synchronized void add(WalName name) {
        if (primary.ready()
                .find(name)
                .filter(file -> file.isHeldBy(standby.name()))
                .isEmpty()) {
            due.add(name);
        }
    }

    /** One stream's work. Ends only by throwing. */
    void run(Lane lane) throws InterruptedException {
        Signal changes = primary.ready().changes();
        while (true) {
            long seen = changes.version();
            WalName name = lane.index() < standby.width().connections() ? pick() : null;
            if (name == null) {
                changes.awaitChange(seen, NET);
                continue;
            }
            try {
                ship(name, lane);
                settle(name);
            } catch (Wire.Unreachable e) {
                throw e;
            } catch (IOException | Failure e) {
                if (Thread.interrupted()) {
                    throw new InterruptedException();
                }
                primary.node().traffic().addFailure();
                if (stall(name, Failure.of(e))) {
                    Thread.sleep(AFTER_REFUSAL.toMillis());
                }
                retry(name);
            }
            changes.fire();
            tail.wake(); // The tail may have waited for this file.
        }
    }

    private synchronized @Nullable WalName pick() {
        if (standby.isGivenUp()) {
            return null;
        }
        if (refused != null) {
            return !inFlight.contains(refused) && due.remove(refused) && inFlight.add(refused) ? refused : null;
        }
        // A standby that lags gets what the archiver is long done with.
        cursor = Math.max(cursor, standby.next());
        if (cursor < primary.ready().completeBefore()) {
            due.add(history.segmentFor(cursor, size));
        }
        WalName name = due.stream()
                .filter(candidate -> !inFlight.contains(candidate))
                .findFirst()
                .orElse(null);
        if (name != null && !isResend(name) && inFlight.stream().anyMatch(this::isResend)) {
            // Until the standby has agreed to what it had before, this server's WAL may be another history.
            return null;
        }
        if (name != null) {
            due.remove(name);
            inFlight.add(name);
            cursor += name.equals(history.segmentFor(cursor, size)) ? 1 : 0;
        }
        return name;
    }

    private boolean isResend(WalName name) {
        return name instanceof Segment segment && size.numberOf(segment) < start;
    }

    private void ship(WalName name, Lane lane) throws IOException, InterruptedException {
        Optional<ReadyFile> waiting = primary.ready().find(name);
        if (waiting.isPresent() ? standby.holds(waiting.get()) : !isWanted(name)) {
            return;
        }
        if (!(name instanceof Segment segment && seal(segment, waiting, lane))) {
            sendWhole(name, waiting, lane);
        }
        waiting.ifPresent(file -> file.addHolder(standby.name()));
    }

    private void sendWhole(WalName name, Optional<ReadyFile> waiting, Lane lane) throws IOException {
        boolean isCompressedNow = name instanceof Segment
                && waiting.filter(file -> !file.isStored()).isPresent();
        long begun = primary.node().clock().nanos();
        WalSource.Destination link = () -> {
            FrameSink sink = new TurnTaking(upload(name, false, lane), lane.turns());
            return isCompressedNow ? new TimedSink(sink, standby, primary.node().clock(), begun) : sink;
        };
        standby.width().noteFileBegun(begun);
        try {
            primary.source()
                    .sendOrFetch(name, waiting, link, standby.compression().level());
        } finally {
            standby.width().noteFileEnded();
        }
    }

    /** Of a file that PostgreSQL no longer waits for. */
    private boolean isWanted(WalName name) {
        if (name instanceof Segment segment && history.includes(segment, size)) {
            return size.numberOf(segment) >= standby.next();
        }
        return primary.node().archive().has(name);
    }

    /** If the segment went out as a tail, its digest is all that the standby needs. */
    private boolean seal(Segment segment, Optional<ReadyFile> waiting, Lane lane)
            throws IOException, InterruptedException {
        if (!tail.isFollowing(segment)) {
            return false;
        }
        try {
            Digest digest = primary.source()
                    .digest(
                            segment,
                            waiting,
                            primary.node().settings().compressionLevel().orElse(1));
            if (!tail.awaitWhole(segment)) {
                return false;
            }
            try (FrameSink sink = upload(segment, true, lane)) {
                sink.finish(digest);
            }
            return true;
        } catch (Wire.Unreachable e) {
            throw e;
        } catch (Failure | DamagedFileException e) {
            LOG.debug("{} is sent whole", segment, e);
            return false;
        }
    }

    private FrameSink upload(WalName name, boolean fromTail, Lane lane) {
        TrafficMeter traffic = primary.node().traffic();
        return new Upload<Position>(
                new Outgoing<>(standby.member(), lane.stub().storeWal()),
                Packet.newBuilder()
                        .setWal(WalHeader.newBuilder().setName(name.text()).setFromTail(fromTail))
                        .build(),
                bytes -> {
                    standby.throttle().admitWal(bytes);
                    traffic.addCompressed(bytes);
                    if (standby.width().noteSent(bytes, primary.node().clock().nanos())) {
                        widen.run();
                    }
                },
                (digest, position) -> {
                    traffic.addFile(digest.size());
                    standby.notePosition(position);
                });
    }

    private synchronized void settle(WalName name) {
        inFlight.remove(name);
        if (name.equals(refused)) {
            refused = null;
            standby.setRefusal(null);
        }
    }

    /** False for a file that nothing waits for, which is not worth holding the others up. */
    private synchronized boolean stall(WalName name, Failure failure) {
        if (!matters(name)) {
            LOG.warn("{} was not shipped: {}", name, failure.what());
            return false;
        }
        if (refused == null || name.compareTo(refused) <= 0) {
            refused = name;
            standby.setRefusal(failure);
        }
        return true;
    }

    private synchronized void retry(WalName name) {
        if (matters(name)) {
            inFlight.remove(name);
            due.add(name);
        } else {
            settle(name);
        }
    }

    private boolean matters(WalName name) {
        return primary.ready().find(name).isPresent() || (name instanceof Segment && isWanted(name));
    }
}
