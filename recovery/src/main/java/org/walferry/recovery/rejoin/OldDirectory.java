package org.walferry.recovery.rejoin;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.function.Function;
import java.util.stream.Stream;
import org.walferry.core.disk.Durable;
import org.walferry.core.disk.Space;
import org.walferry.recovery.layout.Trees;

/** Empties a data directory for a new seed, by moving what it holds to a place where it could still be started. */
final class OldDirectory {
    private OldDirectory() {}

    /** Beside the directory if that may be written in, else in the fallback. */
    static Path placeFor(Path pgdata, String label, Function<String, Path> fallback) throws IOException {
        Path real = Files.exists(pgdata) ? pgdata.toRealPath() : pgdata;
        Path parent = Durable.parentOf(real);
        String name = real.getFileName() + "." + label;
        return Files.isWritable(parent) ? parent.resolve(name) : fallback.apply(name);
    }

    /** Going to another disk means a copy. */
    static void requireRoom(Path pgdata, Path place, long minFreeBytes) throws IOException {
        if (!Files.getFileStore(pgdata).equals(Files.getFileStore(Durable.parentOf(place)))) {
            long bytes = 0;
            for (Path entry : Trees.entries(pgdata)) {
                try (Stream<Path> files = Files.walk(entry)) {
                    bytes += files.mapToLong(file -> file.toFile().length()).sum();
                }
            }
            Space.require(place, minFreeBytes + bytes);
        }
    }

    /** The directory itself stays, since it may be a mount point. After a kill, the same call finishes the job. */
    static void setAside(Path pgdata, Path place, String label, int major) throws IOException {
        for (Path link : Trees.entries(pgdata.resolve("pg_tblspc"))) {
            vacate(link, "PG_" + major + "_", label);
        }
        vacate(pgdata.resolve("pg_wal"), "", label);
        // The control file goes first, so that what is left never passes for a whole directory.
        if (Files.exists(pgdata.resolve("global"))) {
            Trees.moveInto(pgdata.resolve("global"), place);
        }
        for (Path entry : Trees.entries(pgdata)) {
            Trees.moveInto(entry, place);
        }
        // A killed attempt may have moved the last entry without a sync.
        Durable.syncDirectory(pgdata);
    }

    /** Frees the place that a link points to: this server's files there go one level down, and the link follows them. */
    private static void vacate(Path link, String prefix, String label) throws IOException {
        if (!Files.isSymbolicLink(link) || !Files.isDirectory(link)) {
            return;
        }
        if (link.toRealPath().endsWith(label)) {
            Durable.syncDirectory(Durable.parentOf(link));
            return;
        }
        Path location = link.toRealPath();
        Path below = location.resolve(label);
        Durable.createDirectories(below);
        for (Path entry : Trees.entries(location)) {
            if (entry.getFileName().toString().startsWith(prefix) && !entry.equals(below)) {
                Trees.moveInto(entry, below);
            }
        }
        // In one step, since nothing else remembers where the link led.
        Path moved = link.resolveSibling(link.getFileName() + ".moved");
        Files.deleteIfExists(moved);
        Files.createSymbolicLink(moved, below);
        Durable.move(moved, link);
    }
}
