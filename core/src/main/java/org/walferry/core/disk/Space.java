package org.walferry.core.disk;

import java.nio.file.Path;
import org.walferry.core.Failure;

/** The room left on the disk that holds a path, or would hold it. */
public final class Space {
    private Space() {}

    public static long freeBytes(Path path) {

        // One statvfs call, where a FileStore would parse the mount table for every segment.
        return Directories.nearestExisting(path).toFile().getUsableSpace();
    }

    public static void require(Path path, long minFreeBytes) {
        long free = freeBytes(path);
        if (free < minFreeBytes) {
            throw new Failure(
                    "the disk of %s has %d MB free, and %d MB must be".formatted(path, free >> 20, minFreeBytes >> 20),
                    "make room on that disk, or lower min_free_space in walferry.toml");
        }
    }
}
