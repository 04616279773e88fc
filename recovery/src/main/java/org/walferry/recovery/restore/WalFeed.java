package org.walferry.recovery.restore;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Future;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Failure;
import org.walferry.core.Progress;
import org.walferry.core.Threads;
import org.walferry.core.archive.Archive;
import org.walferry.core.hook.HookAnswer;
import org.walferry.core.hook.HookRequest;
import org.walferry.core.hook.HookServer;
import org.walferry.core.pack.DamagedFileException;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.WalName;
import org.walferry.recovery.layout.TablespaceGuard;
import org.walferry.recovery.plan.RestorePlan;

/** Answers a restore's {@code restore_command} at once, unpacking one segment ahead of replay. */
final class WalFeed implements HookServer.Handler, Closeable {
    private final RestorePlan plan;
    private final Archive archive;
    private final SegmentSize size;
    private final TablespaceGuard guard;
    private final Path staging;
    private final int newestTimeline;
    private final Progress progress;
    private final ExecutorService unpacker = Threads.pool("unpack-wal", 1);

    private @Nullable Ahead ahead;
    private long replayedBytes;
    private volatile @Nullable Failure failure;

    private record Ahead(long number, Future<Boolean> unpacked) {}

    /** The copy will get a timeline above {@code newestTimeline}, whether or not that one's history is stored. */
    WalFeed(
            Archive archive,
            RestorePlan plan,
            TablespaceGuard guard,
            Path staging,
            int newestTimeline,
            Progress progress) {
        this.plan = plan;
        this.archive = archive;
        this.size = archive.facts().segmentSize();
        this.guard = guard;
        this.staging = staging;
        this.newestTimeline = newestTimeline;
        this.progress = progress;
    }

    @Override
    public synchronized HookAnswer answer(HookRequest request) throws InterruptedException {
        try {
            if (request.name() instanceof WalName.History history) {
                return history(history);
            }
            return request.name() instanceof WalName.Segment segment
                    ? segment(size.numberOf(segment))
                    : HookAnswer.ABSENT;
        } catch (IOException | ExecutionException | RuntimeException e) {
            Failure cause = Failure.of(e);
            Failure stop = new Failure(
                    "the restore stopped at " + request.name() + ": " + cause.what(),
                    cause.getCause() instanceof DamagedFileException
                            ? "`walferry verify` fetches it again where a member has it; else name a target before it"
                            : cause.fix(),
                    e);
            failure = stop;
            throw stop;
        }
    }

    /** PostgreSQL only waits after a failure here, so whoever waits for it must ask. */
    void requireNoFailure() {
        Failure seen = failure;
        if (seen != null) {
            throw seen;
        }
    }

    @Override
    public void close() {
        Threads.stop(unpacker);
    }

    private HookAnswer history(WalName.History name) throws IOException {
        Path file = staging.resolve(name.text());
        if (archive.has(name)) {
            Files.write(file, archive.readHistoryFile(name.timeline()));
        } else if (name.timeline() > plan.stop().timeline() && name.timeline() <= newestTimeline) {
            // PostgreSQL asks only whether it exists, and takes the first number that does not.
            Files.writeString(file, "", UTF_8);
        } else {
            return HookAnswer.ABSENT;
        }
        return new HookAnswer.Deliver(file);
    }

    /** By number alone: up to the stop, every timeline that PostgreSQL may name has the same bytes. */
    private HookAnswer segment(long number) throws IOException, InterruptedException, ExecutionException {
        if (plan.stop().target() == null || !unpacked(number)) {
            return HookAnswer.ABSENT;
        }
        guard.prepare(staged(number), number, plan::openSegment);
        if (number < size.numberOf(plan.stop().at())) {
            ahead = new Ahead(number + 1, unpacker.submit(() -> unpack(number + 1)));
        }
        long total = Math.max(1, plan.stop().at().minus(plan.backup().start()));
        replayedBytes =
                Math.max(replayedBytes, size.startOf(number).minus(plan.backup().start()));
        progress.report("replaying WAL", Math.min(replayedBytes, total), total);
        return new HookAnswer.Deliver(staged(number));
    }

    private boolean unpacked(long number) throws IOException, InterruptedException, ExecutionException {
        Ahead waiting = ahead;
        ahead = null;
        if (waiting != null) {
            boolean found = waiting.unpacked().get();
            if (waiting.number() == number) {
                return found;
            }
            Files.deleteIfExists(staged(waiting.number()));
        }
        return unpack(number);
    }

    private boolean unpack(long number) throws IOException {
        Files.deleteIfExists(staged(number));
        return plan.unpackSegment(number, staged(number));
    }

    private Path staged(long number) {
        return staging.resolve("segment-" + number);
    }
}
