package org.walferry.core.archive;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.walferry.core.disk.Directories;
import org.walferry.core.disk.Durable;
import org.walferry.core.wal.WalName;
import org.walferry.core.wal.WalName.Segment;

/** One folder of segments. Work that goes folder by folder can pass over most of a large archive unlisted. */
public final class SegmentFolder {
    private static final Pattern NAME = Pattern.compile("(?!0{8})[0-7][0-9A-F]{15}");
    private static final Pattern STORED = Pattern.compile("[0-9A-F]{24}\\.zst");

    private final Path path;

    private SegmentFolder(Path path) {
        this.path = path;
    }

    public static SegmentFolder holding(Archive archive, Segment segment) {
        return new SegmentFolder(Durable.parentOf(archive.pathOf(segment)));
    }

    /** By timeline, then by position. */
    public static List<SegmentFolder> allIn(Archive archive) throws IOException {
        Path wal = archive.dir().resolve("wal");
        return namesIn(wal, NAME).stream()
                .map(name -> new SegmentFolder(wal.resolve(name)))
                .toList();
    }

    public String name() {
        return String.valueOf(path.getFileName());
    }

    /** The lowest name that belongs here, stored or not. */
    public Segment start() {
        return (Segment) WalName.parse(name() + "00000000");
    }

    /** In order. */
    public List<Segment> segments() throws IOException {
        String prefix = name();
        return namesIn(path, STORED).stream()
                .filter(file -> file.startsWith(prefix))
                .map(file -> (Segment) WalName.parse(file.substring(0, 24)))
                .toList();
    }

    public boolean exists() {
        return Files.exists(path);
    }

    /** When a file last came or went. */
    public Instant changedAt() throws IOException {
        return Files.getLastModifiedTime(path).toInstant();
    }

    public void deleteIfEmpty() throws IOException {
        if (Directories.entries(path).isEmpty()) {
            Files.delete(path);
        }
    }

    private static List<String> namesIn(Path directory, Pattern wanted) throws IOException {
        try (Stream<Path> entries = Files.list(directory)) {
            return entries.map(entry -> String.valueOf(entry.getFileName()))
                    .filter(wanted.asMatchPredicate())
                    .sorted()
                    .toList();
        } catch (NoSuchFileException pruned) {
            return List.of();
        }
    }
}
