package org.walferry.recovery.replay;

import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.Optional;
import java.util.stream.LongStream;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Failure;
import org.walferry.core.Problem;
import org.walferry.core.Problem.Severity;
import org.walferry.core.Signal;
import org.walferry.core.archive.Archive;
import org.walferry.core.compression.DamagedFileException;
import org.walferry.core.compression.SparseWriter;
import org.walferry.core.hook.HookAnswer;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.SegmentStream;
import org.walferry.core.wal.WalName;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.recovery.layout.TablespaceGuard;

/**
 * Makes files ready to hand to the server: decompressed, checked, repaired if need be, and safe for its tablespaces. A null
 * answer means that the file cannot be had, and {@link #obstacle} then says why.
 */
final class Deliveries implements Closeable {
    private static final long AHEAD_BYTES = 64 << 20;
    private static final int MOST_AHEAD = 8;

    private final Archive archive;
    private final SegmentSize size;
    private final TablespaceGuard tablespaces;
    private final Replay.Source source;
    private final Signal changes;
    private final LookAhead lookAhead;
    private final Spool spool;
    private volatile @Nullable Problem obstacle;

    private interface Decompressing {
        Path run() throws IOException, InterruptedException;
    }

    Deliveries(Archive archive, Path pgdata, TablespaceGuard tablespaces, Replay.Source source, Signal changes)
            throws IOException {
        this.archive = archive;
        this.size = archive.facts().segmentSize();
        this.tablespaces = tablespaces;
        this.source = source;
        this.changes = changes;
        lookAhead = new LookAhead(tablespaces, size);
        spool = new Spool(pgdata, this::decompress);
    }

    private void decompress(WalName name, Path file) throws IOException {
        archive.decompress(name, file);
        if (name instanceof Segment segment) {
            lookAhead.note(segment, file);
        }
    }

    Optional<Problem> obstacle() {
        return Optional.ofNullable(obstacle);
    }

    void clearObstacle() {
        obstacle = null;
    }

    void noteTooEarly(Segment segment) {
        obstacle = lost(segment, "it is older than anything that this node received");
    }

    /** For a caller other than the server, whose tablespaces and troubles are its own. */
    HookAnswer asStored(WalName name) throws IOException, InterruptedException {
        return archive.has(name) ? new HookAnswer.Deliver(spool.take(name)) : HookAnswer.ABSENT;
    }

    /** A file that is no segment. */
    @Nullable
    HookAnswer other(WalName name) throws InterruptedException {
        return deliver(name, () -> spool.take(name));
    }

    /** An empty file under this name, which is never stored. */
    @Nullable
    HookAnswer placeholder(WalName name) throws InterruptedException {
        return deliver(name, () -> spool.takeFrom((unstored, file) -> Files.createFile(file), name));
    }

    @Nullable
    HookAnswer whole(Segment segment, Received received) throws IOException, InterruptedException {
        long number = size.numberOf(segment);
        HookAnswer delivery = deliver(segment, () -> {
            Path file = spool.take(segment);
            lookAhead.prepare(segment, file, storedIn(received));
            return file;
        });
        long reach = Math.max(1, Math.min(MOST_AHEAD, AHEAD_BYTES / size.bytes()));
        spool.prepare(LongStream.rangeClosed(number + 1, number + reach)
                .mapToObj(later -> received.history().segmentFor(later, size))
                .filter(archive::has)
                .toList());
        return delivery;
    }

    @Nullable
    HookAnswer tail(Segment segment, Received.Tail tail, Received received) throws InterruptedException {
        // The tail goes once its segment is stored, which may have happened just now.
        return deliver(
                segment,
                () -> guarded(
                        archive.has(segment)
                                ? spool.take(segment)
                                : spool.takeFrom((name, file) -> writePadded(tail, file), segment),
                        size.numberOf(segment),
                        received));
    }

    private void writePadded(Received.Tail tail, Path file) throws IOException {
        try (SparseWriter writer = new SparseWriter(file)) {
            tail.writeTo(writer);
            writer.finish(size.bytes());
        }
    }

    private Path guarded(Path decompressed, long number, Received received) throws IOException {
        tablespaces.prepare(decompressed, number, storedIn(received));
        tablespaces.forgetLastEnd();
        return decompressed;
    }

    private SegmentStream.Source storedIn(Received received) {
        return other -> {
            Segment neighbour = received.history().segmentFor(other, size);
            return archive.has(neighbour) ? Optional.of(archive.read(neighbour)) : Optional.empty();
        };
    }

    private @Nullable HookAnswer deliver(WalName name, Decompressing decompressing) throws InterruptedException {
        try {
            Path file;
            try {
                file = decompressing.run();
            } catch (DamagedFileException | NoSuchFileException e) {
                if (!source.repair(name)) {
                    return stuck(lost(name, Failure.of(e).what()));
                }
                file = decompressing.run();
            }
            obstacle = null;
            return new HookAnswer.Deliver(file);
        } catch (IOException | Failure e) {
            return stuck(Problem.of("replay_blocked", Severity.CRITICAL, e));
        }
    }

    private @Nullable HookAnswer stuck(Problem problem) {
        obstacle = problem;
        changes.fire();
        return null;
    }

    private Problem lost(WalName name, String why) {
        return Problem.critical(
                archive.has(name) ? "wal_damaged" : "wal_missing",
                "replay needs " + name + ", and no reachable member has a sound copy: " + why,
                "start the agent of a member that has it, or copy it from that member's archive;"
                        + " failing that, `walferry rejoin --reseed`");
    }

    @Override
    public void close() throws IOException {
        spool.close();
    }
}
