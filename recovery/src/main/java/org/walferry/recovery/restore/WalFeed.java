package org.walferry.recovery.restore;

import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Failure;
import org.walferry.core.Progress;
import org.walferry.core.archive.ArchiveStore;
import org.walferry.core.compression.DamagedFileException;
import org.walferry.core.hook.HookAnswer;
import org.walferry.core.hook.HookRequest;
import org.walferry.core.hook.HookServer;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.WalName;
import org.walferry.recovery.layout.TablespaceGuard;
import org.walferry.recovery.plan.RestorePlan;
import org.walferry.recovery.replay.Spool;

/** Answers a restore's {@code restore_command} at once, decompressing one segment ahead of replay. */
final class WalFeed implements HookServer.Handler, Closeable {
    private final RestorePlan plan;
    private final ArchiveStore archive;
    private final SegmentSize size;
    private final TablespaceGuard guard;
    private final int newestTimeline;
    private final Progress progress;
    private final Spool spool;

    private long replayedBytes;
    private volatile @Nullable Failure failure;

    /** The copy will get a timeline above {@code newestTimeline}, whether or not that one's history is stored. */
    WalFeed(
            ArchiveStore archive,
            RestorePlan plan,
            TablespaceGuard guard,
            Path pgdata,
            int newestTimeline,
            Progress progress)
            throws IOException {
        this.plan = plan;
        this.archive = archive;
        this.size = archive.facts().segmentSize();
        this.guard = guard;
        this.newestTimeline = newestTimeline;
        this.progress = progress;
        spool = new Spool(pgdata, this::write);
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
        } catch (IOException | RuntimeException e) {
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
    public void close() throws IOException {
        spool.close();
    }

    private HookAnswer history(WalName.History name) throws IOException, InterruptedException {
        if (archive.has(name)) {
            return new HookAnswer.Deliver(spool.take(name));
        }
        // PostgreSQL asks only whether it exists, and takes the first number that does not.
        return name.timeline() > plan.stop().timeline() && name.timeline() <= newestTimeline
                ? new HookAnswer.Deliver(spool.takeFrom((unstored, file) -> Files.createFile(file), name))
                : HookAnswer.ABSENT;
    }

    /** By number alone: up to the stop, every timeline that PostgreSQL may name has the same bytes. */
    private HookAnswer segment(long number) throws IOException, InterruptedException {
        if (plan.stop().target() == null || !plan.hasSegment(number)) {
            return HookAnswer.ABSENT;
        }
        Path file = spool.take(plan.history().segmentFor(number, size));
        guard.prepare(file, number, plan::openSegment);
        if (number < size.numberOf(plan.stop().at())) {
            spool.prepare(List.of(plan.history().segmentFor(number + 1, size)));
        }
        long total = Math.max(1, plan.stop().at().minus(plan.backup().start()));
        replayedBytes =
                Math.max(replayedBytes, size.startOf(number).minus(plan.backup().start()));
        progress.report("replaying WAL", Math.min(replayedBytes, total), total);
        return new HookAnswer.Deliver(file);
    }

    private void write(WalName name, Path file) throws IOException {
        if (!(name instanceof WalName.Segment segment)) {
            archive.decompress(name, file);
        } else if (!plan.decompressSegment(size.numberOf(segment), file)) {
            throw new NoSuchFileException(name.text(), null, "it went while the restore ran");
        }
    }
}
