package org.walferry.recovery.replay;

import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicLong;
import org.slf4j.LoggerFactory;
import org.walferry.core.Threads;
import org.walferry.core.archive.Archive;
import org.walferry.core.disk.Durable;
import org.walferry.core.pack.SparseWriter;
import org.walferry.core.wal.WalName;
import org.walferry.core.wal.WalName.Segment;

/** Unpacks and checks files ahead of replay, inside {@code pg_wal}, so that delivering one is a rename. */
final class Spool implements Closeable {
    private static final String FOLDER = "walferry-spool";
    private static final long AHEAD_BYTES = 64 << 20;
    private static final int MOST_AHEAD = 8;

    private final Archive archive;
    private final Path folder;
    private final ExecutorService unpacker = Threads.pool("unpack", 1);
    private final Map<WalName, Future<Path>> ahead = new HashMap<>();
    private final AtomicLong serial = new AtomicLong();
    private final Deque<Path> handedOut = new ArrayDeque<>();

    Spool(Archive archive, Path pgdata) throws IOException {
        this.archive = archive;
        folder = pgdata.resolve("pg_wal").resolve(FOLDER);
        Durable.deleteTree(folder);
    }

    int reach() {
        return (int) Math.max(
                1,
                Math.min(MOST_AHEAD, AHEAD_BYTES / archive.facts().segmentSize().bytes()));
    }

    /** Has these ready soon, and nothing else. */
    synchronized void prepare(List<Segment> upcoming) {
        for (WalName name : List.copyOf(ahead.keySet())) {
            if (!upcoming.contains(name)) {
                Future<Path> unwanted = Objects.requireNonNull(ahead.remove(name));
                unpacker.execute(() -> discard(unwanted));
            }
        }
        upcoming.forEach(segment -> ahead.computeIfAbsent(segment, name -> unpacker.submit(() -> unpack(name))));
    }

    /** A checked copy, which is the caller's to move away. */
    Path take(WalName name) throws IOException, InterruptedException {
        Future<Path> prepared;
        synchronized (this) {
            prepared = ahead.remove(name);
        }
        try {
            return handOut(prepared == null ? unpack(name) : prepared.get());
        } catch (ExecutionException e) {
            // It may have been mended since.
            return handOut(unpack(name));
        }
    }

    Path takePadded(Segment segment, Received.Tail tail) throws IOException {
        return handOut(write(segment, file -> {
            try (SparseWriter writer = new SparseWriter(file)) {
                tail.writeTo(writer);
                writer.finish(archive.facts().segmentSize().bytes());
            }
        }));
    }

    private Path unpack(WalName name) throws IOException {
        return write(name, file -> archive.decompress(name, file));
    }

    private interface Content {
        void writeTo(Path file) throws IOException;
    }

    private Path write(WalName name, Content content) throws IOException {
        if (!Files.isDirectory(folder) && Files.isDirectory(Durable.parentOf(folder))) {
            Files.createDirectories(folder);
        }
        Path file = folder.resolve(name + "." + serial.incrementAndGet());
        try {
            content.writeTo(file);
            // Where the cluster allows group access, its WAL must too.
            var permissions = Files.getPosixFilePermissions(Durable.parentOf(folder));
            Files.setPosixFilePermissions(folder, permissions);
            permissions.removeIf(permission ->
                    permission.name().endsWith("EXECUTE") || permission.name().startsWith("OTHERS"));
            Files.setPosixFilePermissions(file, permissions);
            return file;
        } catch (IOException | RuntimeException e) {
            Files.deleteIfExists(file);
            throw e;
        }
    }

    /** A hook that died before its rename leaves its file, which goes a few deliveries later. */
    private synchronized Path handOut(Path file) throws IOException {
        handedOut.addLast(file);
        if (handedOut.size() > 2) {
            Files.deleteIfExists(handedOut.removeFirst());
        }
        return file;
    }

    private static void discard(Future<Path> unwanted) {
        try {
            Files.deleteIfExists(unwanted.get());
        } catch (IOException | ExecutionException | InterruptedException e) {
            LoggerFactory.getLogger(Spool.class).debug("nothing to discard", e);
        }
    }

    @Override
    public void close() throws IOException {
        Threads.stop(unpacker);
        Durable.deleteTree(folder);
    }
}
