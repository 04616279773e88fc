package org.walferry.primary.backup;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import java.io.Closeable;
import java.io.IOException;
import java.nio.file.DirectoryIteratorException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFileAttributes;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.Iterator;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import org.walferry.core.backup.BackupInfo.Tablespace;

/**
 * Walks a data directory that may be changing, handing each entry to one of several threads. It
 * holds only the directories that it is in. Links are followed, so a backup holds none.
 */
final class SourceFiles implements Closeable {
    /** A file or directory, with its path in the backup. */
    record Entry(String name, Path file, PosixFileAttributes attributes) {}

    private record Level(String prefix, DirectoryStream<Path> stream, Iterator<Path> files) {}

    private final Path pgdata;
    private final int major;
    private final Set<String> addedLater;
    private final boolean keepUnlogged;
    private final Deque<Level> levels = new ArrayDeque<>();
    private final List<Tablespace> tablespaces = new ArrayList<>();

    SourceFiles(Path pgdata, int major, Set<String> addedLater, boolean keepUnlogged) throws IOException {
        this.pgdata = pgdata;
        this.major = major;
        this.addedLater = addedLater;
        this.keepUnlogged = keepUnlogged;
        enter("", pgdata);
    }

    synchronized Optional<Entry> next() throws IOException {
        while (!levels.isEmpty()) {
            Level level = levels.getLast();
            try {
                if (!level.files().hasNext()) {
                    levels.removeLast().stream().close();
                    continue;
                }
                Path file = level.files().next();
                Optional<Entry> entry = visit(level.prefix() + file.getFileName(), file);
                if (entry.isPresent()) {
                    return entry;
                }
            } catch (NoSuchFileException vanished) {
                // Dropped meanwhile, which the WAL records.
            } catch (DirectoryIteratorException e) {
                throw new IOException("cannot list " + pgdata.resolve(level.prefix()), e);
            }
        }
        return Optional.empty();
    }

    /** The tablespaces met so far. */
    synchronized List<Tablespace> tablespaces() {
        return List.copyOf(tablespaces);
    }

    @Override
    public synchronized void close() throws IOException {
        while (!levels.isEmpty()) {
            levels.removeLast().stream().close();
        }
    }

    private Optional<Entry> visit(String name, Path file) throws IOException {
        if (Exclusions.isLeftOut(name) || addedLater.contains(name) || belongsToAnotherMajor(name)) {
            return Optional.empty();
        }
        PosixFileAttributes attributes = attributesOf(name, file);
        Entry entry = new Entry(name, file, attributes);
        if (attributes.isRegularFile()) {
            return isUnlogged(name) ? Optional.empty() : Optional.of(entry);
        }
        if (!attributes.isDirectory()) {
            return Optional.empty();
        }
        if (Exclusions.isKeptEmpty(name)) {
            return Optional.of(entry);
        }
        if (name.matches("pg_tblspc/\\d+") && Files.isSymbolicLink(file)) {
            Path location = file.resolveSibling(Files.readSymbolicLink(file)).normalize();
            tablespaces.add(new Tablespace(Long.parseLong(file.getFileName().toString()), location.toString()));
        } else if (!Exclusions.holdsData(name) && isForeignFolder(file)) {
            return Optional.empty();
        }
        enter(name + "/", file);
        return Optional.of(entry);
    }

    private static PosixFileAttributes attributesOf(String name, Path file) throws IOException {
        try {
            return Files.readAttributes(file, PosixFileAttributes.class);
        } catch (NoSuchFileException e) {
            // A link that leads nowhere is data that is inaccessible, not data that was dropped.
            if (Exclusions.holdsData(name) && Files.exists(file, NOFOLLOW_LINKS) && !Files.exists(file)) {
                throw new IOException(file + " is a link that leads nowhere; is a disk not mounted?", e);
            }
            throw e;
        }
    }

    /** A link to elsewhere, a node's home, or a tablespace's files, which pg_tblspc leads to. */
    private static boolean isForeignFolder(Path folder) {
        return Files.isSymbolicLink(folder)
                || Files.exists(folder.resolve("walferry.toml"))
                || folder.getFileName().toString().matches("PG_\\d+_\\d{9}");
    }

    /** Servers of several versions may share a tablespace's location, each in a folder of its own. */
    private boolean belongsToAnotherMajor(String name) {
        return name.startsWith("pg_tblspc/")
                && name.matches("pg_tblspc/\\d+/[^/]+")
                && !name.contains("/PG_" + major + "_");
    }

    private boolean isUnlogged(String name) {
        return !keepUnlogged
                && Exclusions.initForkOf(name)
                        .filter(it -> pgdata.resolve(it).toFile().exists())
                        .isPresent();
    }

    @SuppressWarnings("StreamResourceLeak") // Closed when its level is left.
    private void enter(String prefix, Path folder) throws IOException {
        DirectoryStream<Path> stream = Files.newDirectoryStream(folder);
        levels.addLast(new Level(prefix, stream, stream.iterator()));
    }
}
