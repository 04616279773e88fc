package org.walferry.core.archive;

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
import org.walferry.core.disk.Directories;

/** The size of an archive, kept up cheaply: only folders that have changed are counted again. */
public final class ArchiveGauge {
    private record Count(FileTime modified, long bytes) {}

    private final Map<Path, Count> counts = new ConcurrentHashMap<>();
    private volatile long bytes;

    /** As of the last {@link #measure}. */
    public long bytes() {
        return bytes;
    }

    public void measure(Path archiveDir) throws IOException {
        Set<Path> folders = new HashSet<>(List.of(archiveDir.resolve("tail"), archiveDir.resolve("aside")));
        folders.addAll(Directories.entries(archiveDir.resolve("wal")));
        folders.addAll(Directories.entries(archiveDir.resolve("backups")));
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
                                    Directories.entries(folder).stream()
                                            .mapToLong(file -> file.toFile().length())
                                            .sum()));
                }
            } catch (NoSuchFileException e) {
                counts.remove(folder);
            }
        }
        bytes = counts.values().stream().mapToLong(Count::bytes).sum();
    }
}
