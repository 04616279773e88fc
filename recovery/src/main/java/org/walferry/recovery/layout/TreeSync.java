package org.walferry.recovery.layout;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Iterator;
import java.util.Optional;
import java.util.stream.Stream;
import org.walferry.core.backup.Workers;
import org.walferry.core.disk.Durable;

/** Makes a freshly written tree durable. */
final class TreeSync {
    /** Syncs that overlap share one commit of the file system's journal. */
    private static final int THREADS = 8;

    private TreeSync() {}

    static void sync(Path root) throws IOException {
        try (Stream<Path> tree = Files.walk(root)) {
            Iterator<Path> paths = tree.iterator();
            Workers.run("sync", THREADS, () -> {
                for (Optional<Path> path = next(paths); path.isPresent(); path = next(paths)) {
                    if (Files.isDirectory(path.get())) {
                        Durable.syncDirectory(path.get());
                    } else {
                        Durable.syncFile(path.get());
                    }
                }
            });
        } catch (UncheckedIOException e) {
            throw new IOException(e.getMessage(), e);
        }
    }

    private static Optional<Path> next(Iterator<Path> paths) {
        synchronized (paths) {
            return paths.hasNext() ? Optional.of(paths.next()) : Optional.empty();
        }
    }
}
