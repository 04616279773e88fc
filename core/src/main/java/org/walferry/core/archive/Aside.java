package org.walferry.core.archive;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import org.walferry.core.disk.Directories;

/** The local archive's {@code aside/}, where nothing is read or deleted. Its places are for the operator to look at. */
public final class Aside {
    private final Path dir;

    Aside(Path dir) {
        this.dir = dir;
    }

    /** A place that nothing has taken. {@code why} is one word for its name. */
    public Path freePlace(String fileName, String why) {
        String prefix = why.replaceAll("[^A-Za-z0-9]+", "-") + "-";
        long stamp = Instant.now().toEpochMilli();
        while (Files.exists(dir.resolve(prefix + stamp + "-" + fileName))) {
            stamp++;
        }
        return dir.resolve(prefix + stamp + "-" + fileName);
    }

    /** By name. */
    public List<Path> placesStartingWith(String prefix) throws IOException {
        return Directories.entries(dir).stream()
                .filter(place -> place.getFileName().toString().startsWith(prefix))
                .sorted()
                .toList();
    }

    /** The same place each time, for work that is resumed after a kill. */
    public Path placeNamed(String name) {
        return dir.resolve(name);
    }
}
