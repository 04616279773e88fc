package org.walferry.standby.promote;

import java.io.IOException;
import java.io.InputStream;
import java.io.InterruptedIOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.walferry.cluster.agent.Node;
import org.walferry.cluster.protocol.Effect;
import org.walferry.cluster.protocol.Event;
import org.walferry.cluster.protocol.WalPosition;
import org.walferry.core.Failure;
import org.walferry.core.Problem;
import org.walferry.core.archive.ConflictFailure;
import org.walferry.core.archive.TailFile;
import org.walferry.core.compression.CompressedFile;
import org.walferry.core.compression.DamagedFileException;
import org.walferry.core.compression.Digest;
import org.walferry.core.compression.FrameSink;
import org.walferry.core.compression.VerifyingSink;
import org.walferry.core.link.Wire;
import org.walferry.core.settings.Sizes;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalComparison;
import org.walferry.core.wal.WalName;
import org.walferry.core.wal.WalName.History;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.standby.receive.ReceivedChain;

/**
 * Takes the WAL that another member has beyond ours, for as long as it arrives. Wherever its WAL is to meet ours, the
 * two are compared first: PostgreSQL would not notice if another history went on from the start of a segment.
 */
final class PeerWalFetch {
    /** Of the notice that shows how far it has come. */
    static final String SUBJECT = "promotion fetch";

    /** With less than this of a segment, the one before it is compared too. */
    private static final int TELLING_BYTES = 8192;

    private final Node node;
    private final ReceivedChain chain;
    private final Effect.FetchWal order;
    private final String name;
    private final SegmentSize size;
    private final Lsn began;
    private final List<String> notes = new ArrayList<>();
    private @Nullable Thread running;
    private boolean cancelled;

    private interface Change {
        void make() throws IOException;
    }

    private interface Reading {
        void from(InputStream content) throws IOException;
    }

    PeerWalFetch(Node node, ReceivedChain chain, Effect.FetchWal order) {
        this.node = node;
        this.chain = chain;
        this.order = order;
        name = order.member().name();
        size = node.segmentSize();
        began = chain.require().end();
    }

    Event.FetchEnded run() {
        boolean diverged = false;
        try {
            change(() -> running = Thread.currentThread());
            take(order.upTo());
        } catch (IOException | InterruptedException | Failure e) {
            diverged = e instanceof ConflictFailure;
            if (!diverged && !isCancelled()) {
                notes.add("an attempt to take WAL from " + name + " failed: "
                        + Failure.of(e).what());
            }
        } finally {
            leave();
        }
        if (end().isAfter(began)) {
            notes.add("took the WAL from " + began + " to " + end() + " from " + name);
        }
        return new Event.FetchEnded(order.stamp(), name, diverged, List.copyOf(notes));
    }

    /** Waits for a change to the chain that is under way, so none is interrupted. No other follows. */
    synchronized void cancel() {
        if (!cancelled && running != null) {
            running.interrupt();
            node.problems().clear(SUBJECT);
        }
        cancelled = true;
    }

    private synchronized boolean isCancelled() {
        return cancelled;
    }

    private synchronized void leave() {
        running = null;
        if (!cancelled) {
            node.problems().clear(SUBJECT);
        }
    }

    private synchronized void change(Change change) throws IOException {
        if (cancelled) {
            throw new InterruptedIOException("the fetch was cancelled");
        }
        change.make();
    }

    private void take(WalPosition upTo) throws IOException, InterruptedException {
        if (upTo.timeline() > chain.require().history().timeline()) {
            store(new History(upTo.timeline()));
            change(() -> chain.follow(node.archive().history(upTo.timeline())));
        }
        // It may still be on an ancestor of our timeline, under whose name it then has the fork's segment.
        TimelineHistory theirs = node.archive().history(upTo.timeline());
        long lastShared = -1;
        while (end().isBefore(upTo.end())) {
            long number = size.numberOf(end());
            if (lastShared < number - 1 && size.offsetOf(end()) < TELLING_BYTES) {
                requireSame(theirs, number - 1);
            }
            Segment segment = theirs.segmentFor(number, size);
            if (number == size.numberOf(upTo.end())) {
                read(segment, content -> appendTail(content, number, upTo.end()));
                return;
            }
            // What we hold beyond a hole joins the chain as soon as the hole is filled.
            requireSame(theirs, number + 1);
            store(segment);
            change(chain::advance);
            if (size.numberOf(end()) == number) {
                throw new Failure(segment + " does not continue this node's WAL", "see `walferry status` on " + name);
            }
            lastShared = number;
        }
    }

    /** Only as WAL arrives, so that attempts that fail at once do not fill the log. */
    private void showProgress() throws IOException {
        change(() -> node.problems().raise(SUBJECT, progress(order.upTo().end())));
    }

    private Problem progress(Lsn goal) {
        return new Problem(
                "promotion_fetching",
                Problem.Severity.NOTICE,
                "the promotion is taking WAL from %s: %s of %s"
                        .formatted(
                                name,
                                Sizes.format(Math.max(0, end().minus(began))),
                                Sizes.format(Math.max(0, goal.minus(began)))),
                "none is needed; `walferry promote --fast` promotes now, and loses the rest");
    }

    /** The archive compares a segment with our tail of it. */
    private void store(WalName file) throws IOException, InterruptedException {
        FrameSink stored = node.archive().receive(file);
        node.peers().fetch(order.member(), file, false, new FrameSink() {
            @Override
            public void write(ByteBuffer frame) throws IOException {
                showProgress();
                stored.write(frame);
            }

            @Override
            public void finish(Digest digest) throws IOException {
                change(() -> stored.finish(digest));
            }

            @Override
            public void close() throws IOException {
                stored.close();
            }
        });
    }

    /** So does the chain, before it adds a byte. */
    private void appendTail(InputStream content, long number, Lsn end) throws IOException {
        int timeline = chain.require().history().segmentFor(number, size).timeline();
        for (long done = 0; size.startOf(number).plus(done).isBefore(end); ) {
            Lsn at = size.startOf(number).plus(done);
            byte[] piece = content.readNBytes((int) Math.min(TailFile.MAX_ENTRY_BYTES, end.minus(at)));
            if (piece.length == 0) {
                return;
            }
            showProgress();
            change(() -> chain.appendTail(timeline, at, ByteBuffer.wrap(piece), 0));
            done += piece.length;
        }
    }

    /** Throws {@link ConflictFailure} if the two differ in what both have of this segment. */
    private void requireSame(TimelineHistory theirs, long number) throws IOException, InterruptedException {
        Segment ours = chain.require().history().segmentFor(number, size);
        TailFile tail = new TailFile(node.archive(), ours);
        boolean whole = node.archive().has(ours);
        long length = Math.min(
                whole ? size.bytes() : tail.inspect().length(),
                order.upTo().end().minus(size.startOf(number)));
        if (length <= 0) {
            return;
        }
        try (WalComparison own = new WalComparison(whole ? node.archive().read(ours) : tail.open((int) length))) {
            read(theirs.segmentFor(number, size), content -> {
                for (int at = 0; at < length; at += TailFile.MAX_ENTRY_BYTES) {
                    byte[] piece = content.readNBytes((int) Math.min(TailFile.MAX_ENTRY_BYTES, length - at));
                    if (own.firstDifference(at, ByteBuffer.wrap(piece)).isPresent()) {
                        // Damage to our copy shows only at its end, and is no reason to go without their WAL.
                        requireSound(whole, ours);
                        throw new ConflictFailure(ours);
                    }
                }
            });
        } catch (ConflictFailure | Wire.Unreachable e) {
            throw e;
        } catch (DamagedFileException | Failure e) {
            // It may have pruned the file, or have joined after it.
            notes.add(ours + " could not be compared with " + name + "'s: "
                    + Failure.of(e).what());
        }
    }

    private void requireSound(boolean stored, Segment segment) throws IOException {
        if (stored) {
            node.archive().verify(segment);
        }
    }

    /** Whatever the member has of the segment, checked before it is read. */
    private void read(Segment segment, Reading reading) throws IOException, InterruptedException {
        Path compressed = node.archive().temporaryFile(segment.text());
        try {
            FrameSink sink = new VerifyingSink(
                    CompressedFile.create(compressed, segment.text()), segment.text(), size.bytes(), start -> {});
            node.peers().fetch(order.member(), segment, true, sink);
            try (InputStream content = CompressedFile.read(compressed, segment.text())) {
                reading.from(content);
            }
        } finally {
            Files.deleteIfExists(compressed);
        }
    }

    private Lsn end() {
        return chain.require().end();
    }
}
