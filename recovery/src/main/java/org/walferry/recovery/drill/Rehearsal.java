package org.walferry.recovery.drill;

import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Clock;
import org.walferry.core.Failure;
import org.walferry.core.Polling;
import org.walferry.core.Problem;
import org.walferry.core.Progress;
import org.walferry.core.Signal;
import org.walferry.core.archive.Archive;
import org.walferry.core.disk.Space;
import org.walferry.core.hook.HookAnswer;
import org.walferry.core.hook.HookRequest;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.WalName;
import org.walferry.recovery.layout.RecoveringCopy;
import org.walferry.recovery.layout.RisingLimits;
import org.walferry.recovery.layout.TablespaceGuard;
import org.walferry.recovery.replay.Goal;
import org.walferry.recovery.replay.Received;
import org.walferry.recovery.replay.Replay;
import org.walferry.recovery.replay.TriggerFile;

/** Takes a laid-out copy through a standby's life: permanent recovery, a trigger, promotion. */
final class Rehearsal implements Closeable {
    private static final Duration PROMOTION_LIMIT = Duration.ofMinutes(30);

    /** A standby asks again and again for a segment that it cannot make sense of. */
    private static final int MOST_REPEATS = 100;

    private final PgServer copy;
    private final Path hookHome;
    private final SegmentSize size;
    private final Received received;
    private final Lsn start;
    private final long minFreeBytes;
    private final Progress progress;
    private final RisingLimits limits;
    private final Replay replay;
    private final RecoveringCopy recovering;

    private long furthestAsked;
    private @Nullable WalName lastDelivered;
    private int repeats;

    Rehearsal(
            Archive archive,
            PgServer copy,
            RisingLimits limits,
            TablespaceGuard guard,
            Path hookHome,
            Received received,
            Lsn start,
            long minFreeBytes,
            Progress progress)
            throws IOException, InterruptedException {
        this.copy = copy;
        this.hookHome = hookHome;
        this.size = archive.facts().segmentSize();
        this.received = received;
        this.start = start;
        this.minFreeBytes = minFreeBytes;
        this.progress = progress;
        this.limits = limits;
        replay = new Replay(archive, copy, guard, () -> received, new Signal(), Clock.SYSTEM);
        replay.showTimelinesUpTo(received.history().timeline());
        recovering = new RecoveringCopy(copy, limits, hookHome, this::answer);
    }

    /** Starts the copy, and returns when it waits for the next segment, as the standby does. */
    void catchUp(Map<String, Integer> limitsInWal) throws IOException {
        limits.raiseTo(limitsInWal);
        limits.launch();
        long firstNotWhole = received.tails().keySet().stream().reduce(size.numberOf(received.end()), Math::min);
        await(Polling.WITHOUT_LIMIT, () -> furthestAsked() >= firstNotWhole);
    }

    /** Touches the copy's own trigger, and returns when it is writable. */
    void failOver() throws IOException, InterruptedException {
        TriggerFile trigger = new TriggerFile(hookHome.resolve("promote.trigger"));
        Files.createFile(trigger.path());

        if (trigger.read() == TriggerFile.Word.SMART) {
            recovering.guardEndOfWal();
            replay.steer(Goal.OPEN_AT_END);
        }
        await(PROMOTION_LIMIT, copy::isWritable);
        trigger.remove();
    }

    @Override
    public void close() throws IOException {
        try (replay) {
            recovering.close();
        }
    }

    private void await(Duration limit, Polling.Condition reached) throws IOException {
        RecoveringCopy.Outcome outcome = recovering.await(limit, this::requireUnderWay, reached);
        if (outcome == RecoveringCopy.Outcome.STOPPED) {
            copy.awaitConnections(Duration.ZERO); // This quotes its log.
        }
        if (outcome != RecoveringCopy.Outcome.REACHED) {
            throw new Failure("the copy did not open in time", "run the drill with --keep, and read the copy's log");
        }
    }

    private void requireUnderWay() throws IOException {
        // A hot standby pauses over a limit, rather than stop.
        limits.keepUp();
        // Replay grows the copy, on a disk that the live standby may need.
        Space.require(hookHome, minFreeBytes);
        Problem obstacle = replay.obstacle().orElse(null);
        if (obstacle != null) {
            throw obstacle.asFailure();
        }
        synchronized (this) {
            if (repeats > MOST_REPEATS) {
                throw new Failure(
                        "PostgreSQL cannot replay " + lastDelivered,
                        "run the drill with --keep, and read the copy's log");
            }
        }
    }

    private HookAnswer answer(HookRequest request) throws IOException, InterruptedException {
        if (!(request.name() instanceof WalName.Segment segment)) {
            return replay.answer(request);
        }
        if (request.inRedo()) {
            asked(size.numberOf(segment));
        }
        HookAnswer answer = replay.answer(request);
        if (answer instanceof HookAnswer.Deliver) {
            delivered(segment);
        }
        return answer;
    }

    private synchronized void asked(long number) {
        furthestAsked = Math.max(furthestAsked, number);
        long total = received.end().minus(start);
        progress.report(
                "replaying WAL",
                Math.max(0, Math.min(total, size.startOf(furthestAsked).minus(start))),
                total);
    }

    private synchronized void delivered(WalName segment) {
        repeats = segment.equals(lastDelivered) ? repeats + 1 : 0;
        lastDelivered = segment;
    }

    private synchronized long furthestAsked() {
        return furthestAsked;
    }
}
