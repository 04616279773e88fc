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
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;
import org.walferry.core.Threads;
import org.walferry.core.disk.Durable;
import org.walferry.core.disk.PageCache;
import org.walferry.core.wal.WalName;
import org.walferry.core.wal.WalName.Segment;

/** Decompresses and checks files ahead of replay, inside {@code pg_wal}, so that delivering one is a rename. */
public final class Spool implements Closeable {
    private static final String FOLDER = "walferry-spool";

    /** Where the files come from. Called on the spool's own thread too. */
    public interface Source {
        void write(WalName name, Path file) throws IOException;
    }

    private final Source source;
    private final Path folder;
    private final ExecutorService worker = Threads.pool("decompress", 1);
    private final Map<WalName, Future<Path>> ahead = new HashMap<>();
    private final PageCache pageCache = new PageCache();
    private final AtomicLong serial = new AtomicLong();
    private final Deque<Path> handedOut = new ArrayDeque<>();
    private @Nullable WalName lastTaken;

    public Spool(Path pgdata, Source source) throws IOException {
        this.source = source;
        folder = pgdata.resolve("pg_wal").resolve(FOLDER);
        Durable.deleteTree(folder);
    }

    /** Has these ready soon, and nothing else. */
    public synchronized void prepare(List<Segment> upcoming) {
        for (WalName name : List.copyOf(ahead.keySet())) {
            if (!upcoming.contains(name)) {
                Future<Path> unwanted = Objects.requireNonNull(ahead.remove(name));
                worker.execute(() -> discard(unwanted));
            }
        }
        upcoming.forEach(segment -> ahead.computeIfAbsent(segment, name -> worker.submit(() -> write(name, source))));
    }

    /** A checked copy, which is the caller's to move away. */
    public Path take(WalName name) throws IOException, InterruptedException {
        Future<Path> prepared;
        synchronized (this) {
            prepared = ahead.remove(name);
            if (prepared != null && lastTaken instanceof Segment replayed) {
                // A backlog would fill memory with WAL that nobody reads again. These pages serve the next file
                // instead.
                worker.execute(() -> pageCache.drop(folder.resolveSibling(replayed.text())));
            }
            lastTaken = name;
        }
        try {
            return handOut(prepared == null ? write(name, source) : prepared.get());
        } catch (ExecutionException e) {
            // It may have been repaired since.
            return handOut(write(name, source));
        }
    }

    /** Like {@link #take}, for a file that the spool's own source does not have. */
    public Path takeFrom(Source other, WalName name) throws IOException {
        return handOut(write(name, other));
    }

    private Path write(WalName name, Source from) throws IOException {
        if (!Files.isDirectory(folder) && Files.isDirectory(Durable.parentOf(folder))) {
            Files.createDirectories(folder);
        }
        Path file = folder.resolve(name + "." + serial.incrementAndGet());
        try {
            from.write(name, file);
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
        Threads.stop(worker);
        pageCache.close();
        Durable.deleteTree(folder);
    }
}
