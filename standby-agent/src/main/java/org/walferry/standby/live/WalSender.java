package org.walferry.standby.live;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import org.jspecify.annotations.Nullable;
import org.walferry.cluster.agent.Node;
import org.walferry.core.Deadline;
import org.walferry.core.Failure;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.StreamInspector;
import org.walferry.core.wal.WalDirectory;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.recovery.replay.Received;
import org.walferry.standby.receive.ReceivedChain;

/** One stream to the server's WAL receiver. One thread sends, and another takes the receiver's feedback. */
final class WalSender {
    private static final Duration AT_REST = Duration.ofSeconds(10);

    /** The receiver tells how far replay is when it has written something, or is asked. */
    private static final Duration FIRST_QUESTION = Duration.ofMillis(200);

    private static final Duration LATER_QUESTIONS = Duration.ofSeconds(1);
    private static final Duration WHILE_HELD_BACK = Duration.ofMillis(10);
    private static final Duration LONGEST_HOLD = Duration.ofSeconds(1);

    /** @param needsWholeSegment what lies ahead can only go through the hook */
    record Ending(String why, boolean needsWholeSegment) {}

    private final Node node;
    private final WalDirectory pgWal;
    private final ReceivedChain chain;
    private final ReceiverConnection receiver;
    private final ReplayNews news;
    private final ReceiverConnection.Start start;
    private final SegmentSize size;
    private final StreamInspector inspector;
    private final DelayLine delayLine;
    private volatile @Nullable Ending ending;
    private volatile Lsn sent;
    private volatile Lsn applied = Lsn.ZERO;
    private volatile boolean replyOwed;
    private Deadline askAt;
    private @Nullable Deadline heldUntil;

    WalSender(
            Node node,
            WalDirectory pgWal,
            ReceivedChain chain,
            ReceiverConnection receiver,
            ReceiverConnection.Start start,
            StreamInspector inspector,
            ReplayNews news) {
        this.node = node;
        this.pgWal = pgWal;
        this.chain = chain;
        this.receiver = receiver;
        this.start = start;
        this.inspector = inspector;
        this.news = news;
        size = node.segmentSize();
        delayLine = new DelayLine(node.clock(), node.settings().applyDelay());
        sent = start.at();
        askAt = node.clock().passed();
    }

    /** Nothing beyond {@link #sent} is sent after this. */
    synchronized void end(String why) {
        if (ending == null) {
            ending = new Ending(why, false);
        }
        chain.growth().fire();
    }

    Lsn sent() {
        return sent;
    }

    boolean isCaughtUp() {
        return ending == null && !applied.isBefore(sent);
    }

    /** Throws if the receiver leaves first. */
    Ending send() throws IOException, InterruptedException {
        receiver.beginStream();
        try (WalCursor cursor = new WalCursor(node.archive(), start.at())) {
            while (true) {
                long seen = chain.growth().version();
                Received received = chain.require();
                Ending end = reasonToEnd(received);
                if (end == null && delayLine.release(received.end()).isAfter(sent)) {
                    end = mayRunAhead() ? sendPiece(cursor, received) : holdBack();
                } else if (end == null) {
                    rest(seen);
                }
                if (end != null) {
                    return end;
                }
            }
        }
    }

    private @Nullable Ending reasonToEnd(Received received) {
        if (received.history().timeline() != start.timeline()) {
            return new Ending("there is a new timeline", false);
        }
        // From then on PostgreSQL keeps the delay, by the commits' own times, which outlast an agent's restart.
        boolean finished = received.next() > size.numberOf(sent);
        return ending == null && finished && !node.settings().applyDelay().isZero()
                ? new Ending("a delayed standby gets a finished segment whole", false)
                : ending;
    }

    void takeFeedback() {
        try {
            while (true) {
                ReceiverConnection.Feedback feedback = receiver.awaitFeedback();
                applied = feedback.applied();
                news.noteApplied(start.timeline(), applied);
                if (feedback.wantsReply()) {
                    replyOwed = true;
                    chain.growth().fire();
                }
            }
        } catch (IOException gone) {
            end("the WAL receiver has left");
        }
    }

    /**
     * What is streamed lies uncompressed in {@code pg_wal}, and even a fast promotion replays it. So a segment is begun
     * only once replay has come to the one before.
     */
    private boolean mayRunAhead() {
        return size.offsetOf(sent) != 0 || sent.equals(start.at()) || size.numberOf(applied) + 1 >= size.numberOf(sent);
    }

    private @Nullable Ending holdBack() throws IOException, InterruptedException {
        if (heldUntil == null) {
            heldUntil = node.clock().after(LONGEST_HOLD);
        } else if (heldUntil.hasPassed()) {
            return new Ending("replay is over a segment behind", false);
        }
        receiver.sendKeepalive(sent, true);
        Thread.sleep(WHILE_HELD_BACK.toMillis());
        return null;
    }

    private @Nullable Ending sendPiece(WalCursor cursor, Received received) throws IOException {
        Lsn at = cursor.position();
        ByteBuffer piece;
        try {
            piece = cursor.next(received);
            StreamInspector.Verdict verdict = inspector.inspect(piece);
            if (verdict != StreamInspector.Verdict.PLAIN) {
                boolean tablespace = verdict == StreamInspector.Verdict.TABLESPACE;
                return new Ending(
                        tablespace ? "a tablespace is created" : "a page after " + at + " is not sound", true);
            }
        } catch (IOException e) {
            return new Ending(Failure.of(e).what(), true);
        }
        synchronized (this) {
            if (ending != null) {
                return ending;
            }
            sent = cursor.position();
        }
        if (size.offsetOf(at) == 0) {
            markDone(received.history().segmentFor(size.numberOf(at), size));
        }
        receiver.sendWal(at, piece, received.end());
        heldUntil = null;
        askAt = node.clock().after(FIRST_QUESTION);
        return null;
    }

    /**
     * The receiver does so only for a file that it finishes. One that a new timeline cuts short would be archived as a whole
     * segment after this server's next promotion.
     */
    private void markDone(Segment segment) throws IOException {
        Path done = pgWal.statusFolder().resolve(segment + ".done");
        if (Files.notExists(done)) {
            Files.write(done, new byte[0]);
            Files.setPosixFilePermissions(
                    done, Files.getPosixFilePermissions(pgWal.path().resolveSibling("PG_VERSION")));
        }
    }

    private void rest(long seen) throws IOException, InterruptedException {
        boolean ask = !isCaughtUp() && askAt.hasPassed();
        if (ask || replyOwed) {
            replyOwed = false;
            receiver.sendKeepalive(sent, ask);
            askAt = node.clock().after(LATER_QUESTIONS);
        }
        chain.growth().awaitChange(seen, delayLine.untilNext(isCaughtUp() ? AT_REST : askAt.left()));
    }
}
