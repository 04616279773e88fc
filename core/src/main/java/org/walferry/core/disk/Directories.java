package org.walferry.core.disk;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;

/** Looks at directories that may not exist yet. */
public final class Directories {
    private Directories() {}

    /** In no order; none if it is not a directory. */
    public static List<Path> entries(Path directory) throws IOException {
        if (!Files.isDirectory(directory)) {
            return List.of();
        }
        try (Stream<Path> entries = Files.list(directory)) {
            return entries.toList();
        }
    }

    /** The directory itself, or the deepest of its parents that exists. */
    public static Path nearestExisting(Path directory) {
        Path parent = directory.toAbsolutePath().getParent();
        return Files.exists(directory) || parent == null ? directory : nearestExisting(parent);
    }

    /** Its absolute path, with the links in the part that exists resolved. */
    public static Path real(Path directory) throws IOException {
        Path absolute = directory.toAbsolutePath().normalize();
        Path existing = nearestExisting(absolute);
        return existing.toRealPath().resolve(existing.relativize(absolute));
    }
}
