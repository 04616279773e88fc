package org.walferry.core.archive;

import java.io.IOException;
import java.nio.file.Path;
import java.util.Optional;
import org.walferry.core.Failure;
import org.walferry.core.disk.Durable;
import org.walferry.core.disk.JsonFile;

/**
 * How far a standby's archive runs without a hole, written before the primary is told. A segment from {@code first}
 * up to but not including {@code next} that is missing later is therefore a loss, even if it was the newest.
 *
 * @param timeline whose history the chain follows
 * @param seeded whether the node has its base backup, and its data directory if it replays
 */
public record ChainMark(int timeline, long first, long next, boolean seeded) {
    public static Optional<ChainMark> read(Archive archive) throws IOException {
        try {
            return JsonFile.read(fileOf(archive), ChainMark.class);
        } catch (Failure damaged) {
            throw new Failure(
                    damaged.what(), "on a standby, run `walferry rejoin`; on the primary, delete the file", damaged);
        }
    }

    /** A standby without a mark adopts its data directory, or is seeded if that is empty. */
    public static void clear(Archive archive) throws IOException {
        Durable.delete(fileOf(archive));
    }

    /** A process that was killed may have written a mark whose name is not durable yet. */
    public static void sync(Archive archive) throws IOException {
        Durable.syncDirectory(archive.dir());
    }

    public void write(Archive archive) throws IOException {
        JsonFile.write(fileOf(archive), this);
    }

    private static Path fileOf(Archive archive) {
        return archive.dir().resolve("chain.json");
    }
}
