package org.walferry.primary.wal;

import java.io.Closeable;
import java.io.IOException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.List;
import java.util.NavigableMap;
import java.util.NavigableSet;
import java.util.Objects;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.TreeSet;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.core.Failure;
import org.walferry.core.Signal;
import org.walferry.core.disk.DirectoryWatch;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.WalName;
import org.walferry.core.wal.WalName.Segment;

/** Mirrors the {@code .ready} files in {@code archive_status}, so that shipping starts before the archiver asks. */
public final class ReadyFiles implements Closeable {
    private static final Logger LOG = LoggerFactory.getLogger(ReadyFiles.class);
    private static final String SUFFIX = ".ready";

    private final Path pgWal;
    private final Path statusDir;
    private final SegmentSize size;
    private final Signal changes = new Signal();
    private final NavigableMap<WalName, ReadyFile> files = new ConcurrentSkipListMap<>();
    private final List<Consumer<WalName>> listeners = new CopyOnWriteArrayList<>();
    private final AtomicLong completeBefore = new AtomicLong();
    private @Nullable DirectoryWatch watch;
    private @Nullable Object watched;

    public ReadyFiles(Path pgdata, SegmentSize size) {
        this.size = size;
        pgWal = pgdata.resolve("pg_wal");
        statusDir = pgWal.resolve("archive_status");
    }

    /** Fires when a file comes or goes. Whoever gets a file further fires it too. */
    public Signal changes() {
        return changes;
    }

    /** Segments with lower numbers are finished. */
    public long completeBefore() {
        return completeBefore.get();
    }

    public void noteCompleteBefore(long number) {
        completeBefore.accumulateAndGet(number, Math::max);
    }

    public Optional<ReadyFile> find(WalName name) {
        return Optional.ofNullable(files.get(name));
    }

    /** In the archiver's order. */
    public Stream<ReadyFile> waiting() {
        return files.values().stream().filter(file -> !file.isAcknowledged());
    }

    /** A file that the hook has passed, and PostgreSQL has not yet marked as done. */
    public Optional<ReadyFile> acknowledged() {
        return files.values().stream().filter(ReadyFile::isAcknowledged).findFirst();
    }

    public OptionalLong oldestWaitingSegment() {
        return waiting()
                .filter(file -> file.name() instanceof Segment)
                .mapToLong(file -> size.numberOf((Segment) file.name()))
                .findFirst();
    }

    /** The listener hears of every file that is ready now or later, until the result is closed. */
    public synchronized Closeable follow(Consumer<WalName> listener) {
        files.keySet().forEach(listener);
        listeners.add(listener);
        return () -> listeners.remove(listener);
    }

    /** For {@code archive_command}. A file that was acknowledged before starts afresh: its bytes may be others now. */
    public synchronized ReadyFile claim(WalName name, Path source) {
        ReadyFile known = files.get(name);
        ReadyFile file = known == null || known.isAcknowledged() ? add(name, source) : known;
        if (known != null && known.isAcknowledged()) {
            file.remember(known);
        }
        file.setClaimed(true);
        return file;
    }

    public synchronized void release(ReadyFile file) {
        file.setClaimed(false);
        reconcile(file.name().text() + SUFFIX);
    }

    /** The net under the watch, which it also sets up: the directory may come late, or be made anew. */
    public synchronized void rescan() throws IOException {
        Object identity =
                Files.readAttributes(statusDir, BasicFileAttributes.class).fileKey();
        if (!Objects.equals(identity, watched)) {
            close();
            watch = DirectoryWatch.start(statusDir, this::reconcile);
            watched = identity;
        }
        NavigableSet<String> found = new TreeSet<>();
        try (DirectoryStream<Path> markers = Files.newDirectoryStream(statusDir, "*" + SUFFIX)) {
            markers.forEach(marker -> found.add(marker.getFileName().toString()));
        }
        files.keySet().stream()
                .map(name -> name.text() + SUFFIX)
                .filter(marker -> !found.remove(marker))
                .toList()
                .forEach(this::reconcile);
        found.forEach(this::reconcile);
    }

    private synchronized void reconcile(String marker) {
        if (!marker.endsWith(SUFFIX)) {
            return;
        }
        try {
            WalName name = WalName.parse(marker.substring(0, marker.length() - SUFFIX.length()));
            Path source = pgWal.resolve(name.text());
            boolean ready = Files.exists(statusDir.resolve(marker)) && Files.exists(source);
            ReadyFile known = files.get(name);
            if (ready && known == null) {
                add(name, source);
            } else if (!ready && known != null && !known.isClaimed()) {
                files.remove(name);
                changes.fire();
            }
        } catch (Failure e) {
            LOG.debug("{} names no archive file", marker);
        }
    }

    private ReadyFile add(WalName name, Path source) {
        ReadyFile file = new ReadyFile(name, source);
        files.put(name, file);
        if (name instanceof Segment segment && source.equals(pgWal.resolve(name.text()))) {
            noteCompleteBefore(size.numberOf(segment) + 1);
        }
        listeners.forEach(listener -> listener.accept(name));
        changes.fire();
        return file;
    }

    @Override
    public synchronized void close() throws IOException {
        if (watch != null) {
            watch.close();
        }
    }
}
