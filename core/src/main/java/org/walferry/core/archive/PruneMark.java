package org.walferry.core.archive;

import java.io.IOException;
import java.nio.file.Path;
import org.walferry.core.disk.JsonFile;

/**
 * Written before a prune deletes WAL, so that a segment that was let go is never taken for one that was lost.
 *
 * @param keptFrom segments with lower numbers, on any timeline, are no longer expected
 */
public record PruneMark(long keptFrom) {
    public static PruneMark read(Archive archive) throws IOException {
        return JsonFile.read(fileOf(archive), PruneMark.class).orElse(new PruneMark(0));
    }

    public void write(Archive archive) throws IOException {
        JsonFile.write(fileOf(archive), this);
    }

    private static Path fileOf(Archive archive) {
        return archive.dir().resolve("pruned.json");
    }
}
