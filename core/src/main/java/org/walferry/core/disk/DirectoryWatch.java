package org.walferry.core.disk;

import java.io.Closeable;
import java.io.IOException;
import java.nio.file.ClosedWatchServiceException;
import java.nio.file.Path;
import java.nio.file.StandardWatchEventKinds;
import java.nio.file.WatchEvent;
import java.nio.file.WatchKey;
import java.nio.file.WatchService;
import java.util.Objects;
import java.util.function.Consumer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.core.Threads;

/** Tells at once which names in a directory were made, changed or removed. Callers keep a slow rescan as a net. */
public final class DirectoryWatch implements Closeable {
    private static final Logger LOG = LoggerFactory.getLogger(DirectoryWatch.class);

    private final WatchService service;

    private DirectoryWatch(WatchService service) {
        this.service = service;
    }

    /** The listener runs on the watch's own thread, and hears the empty name when events were lost. */
    public static DirectoryWatch start(Path directory, Consumer<String> listener) throws IOException {
        return start(
                directory,
                listener,
                StandardWatchEventKinds.ENTRY_CREATE,
                StandardWatchEventKinds.ENTRY_MODIFY,
                StandardWatchEventKinds.ENTRY_DELETE);
    }

    /** Only of the names that are made, however soon they go again. */
    public static DirectoryWatch ofNewNames(Path directory, Consumer<String> listener) throws IOException {
        return start(directory, listener, StandardWatchEventKinds.ENTRY_CREATE);
    }

    private static DirectoryWatch start(Path directory, Consumer<String> listener, WatchEvent.Kind<?>... kinds)
            throws IOException {
        WatchService service = directory.getFileSystem().newWatchService();
        try {
            directory.register(service, kinds);
        } catch (IOException e) {
            service.close();
            throw e;
        }
        Threads.start("watch", () -> relay(service, listener));
        return new DirectoryWatch(service);
    }

    private static void relay(WatchService service, Consumer<String> listener) {
        try {
            while (true) {
                WatchKey key = service.take();
                for (WatchEvent<?> event : key.pollEvents()) {
                    listener.accept(Objects.toString(event.context(), ""));
                }
                key.reset();
            }
        } catch (InterruptedException | ClosedWatchServiceException e) {
            LOG.debug("a directory watch ended");
        }
    }

    @Override
    public void close() throws IOException {
        service.close();
    }
}
