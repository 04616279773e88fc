package org.walferry.recovery.walindex;

import java.io.IOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.TreeMap;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.core.Failure;
import org.walferry.core.archive.Archive;
import org.walferry.core.archive.IndexFolder;

/** The files in {@code index/}. One that cannot be read counts as absent, and one that cannot be written is kept in memory. */
final class IndexFiles {
    private static final Logger LOG = LoggerFactory.getLogger(IndexFiles.class);
    private static final int FORMAT = 1;
    private static final String OVERVIEW = "overview";

    /**
     * Summaries with the modification time, in microseconds, of what they were made from: one summary for a segment
     * file, or the runs of a folder.
     */
    record Entry(long modified, List<Summary> summaries) {
        Entry {
            summaries = List.copyOf(summaries);
        }
    }

    private record Content(int format, Map<String, Entry> entries) {
        Content {
            entries.values().forEach(Objects::requireNonNull);
        }
    }

    private final IndexFolder files;
    private final Map<String, Map<String, Entry>> unsaved = new HashMap<>();

    IndexFiles(Archive archive) {
        files = new IndexFolder(archive);
    }

    /** By folder name. */
    NavigableMap<String, Entry> readOverview() {
        return read(OVERVIEW);
    }

    void writeOverview(Map<String, Entry> folders) {
        write(OVERVIEW, folders);
    }

    /** By segment name. */
    NavigableMap<String, Entry> read(String folder) {
        if (unsaved.containsKey(folder)) {
            return new TreeMap<>(unsaved.get(folder));
        }
        try {
            return new TreeMap<>(files.read(folder, Content.class)
                    .filter(content -> content.format() == FORMAT)
                    .map(Content::entries)
                    .orElse(Map.of()));
        } catch (IOException | Failure e) {
            LOG.debug("rebuilding the index of {}", folder, e);
            return new TreeMap<>();
        }
    }

    void write(String folder, Map<String, Entry> entries) {
        try {
            files.write(folder, new Content(FORMAT, entries));
            unsaved.remove(folder);
        } catch (IOException e) {
            // A full or read-only disk must not stand in the way of a restore.
            LOG.debug("cannot save the index of {}", folder, e);
            unsaved.put(folder, Map.copyOf(entries));
        }
    }

    void delete(String folder) {
        unsaved.remove(folder);
        try {
            files.delete(folder);
        } catch (IOException e) {
            LOG.debug("cannot remove the index of {}", folder, e);
        }
    }
}
