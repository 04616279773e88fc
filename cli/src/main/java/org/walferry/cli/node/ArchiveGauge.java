package org.walferry.cli.node;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Stream;

/** The size of an archive, kept up cheaply: only folders that have changed are counted again. */
final class ArchiveGauge {
    private record Count(FileTime modified, long bytes) {}

    private final Map<Path, Count> counts = new ConcurrentHashMap<>();
    private volatile long bytes;

    /** As of the last {@link #measure}. */
    long bytes() {
        return bytes;
    }

    void measure(Path archiveDir) throws IOException {
        Set<Path> folders = new HashSet<>(List.of(archiveDir.resolve("tail"), archiveDir.resolve("aside")));
        folders.addAll(list(archiveDir.resolve("wal")));
        folders.addAll(list(archiveDir.resolve("backups")));
        counts.keySet().retainAll(folders);
        for (Path folder : folders) {
            try {
                FileTime modified = Files.getLastModifiedTime(folder);
                Count known = counts.get(folder);
                if (known == null || !known.modified().equals(modified)) {
                    counts.put(
                            folder,
                            new Count(
                                    modified,
                                    list(folder).stream()
                                            .mapToLong(file -> file.toFile().length())
                                            .sum()));
                }
            } catch (NoSuchFileException e) {
                counts.remove(folder);
            }
        }
        bytes = counts.values().stream().mapToLong(Count::bytes).sum();
    }

    private static List<Path> list(Path folder) throws IOException {
        if (!Files.isDirectory(folder)) {
            return List.of();
        }
        try (Stream<Path> entries = Files.list(folder)) {
            return entries.toList();
        }
    }
}
