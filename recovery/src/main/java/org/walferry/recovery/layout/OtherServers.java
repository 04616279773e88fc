package org.walferry.recovery.layout;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;

/** The PostgreSQL servers that this user runs on this host, found by their processes. */
final class OtherServers {
    private OtherServers() {}

    static boolean runsIn(Path pgdata) throws IOException {
        return dataDirectories().contains(pgdata.toRealPath());
    }

    /** Names a WAL or tablespace directory that a copy, as made by cp, shares with such a server. */
    static Optional<String> sharingWith(Path pgdata) throws IOException {
        Set<Path> own = linkedDirectories(pgdata);
        Path map = pgdata.resolve("tablespace_map");
        for (String line : Files.exists(map) ? Files.readAllLines(map, ISO_8859_1) : List.<String>of()) {
            addIfPresent(own, Path.of(line.substring(line.indexOf(' ') + 1)));
        }
        for (Path other : dataDirectories()) {
            if (!other.equals(pgdata.toRealPath())) {
                for (Path directory : linkedDirectories(other)) {
                    if (own.contains(directory)) {
                        return Optional.of("it shares " + directory + " with the server that runs in " + other);
                    }
                }
            }
        }
        return Optional.empty();
    }

    private static Set<Path> dataDirectories() {
        Set<Path> directories = new HashSet<>();
        ProcessHandle.allProcesses()
                .filter(it -> it.info().command().orElse("").matches(".*/(postgres|postmaster)( \\(deleted\\))?"))
                .forEach(it -> addIfPresent(directories, Path.of("/proc", Long.toString(it.pid()), "cwd")));
        return directories;
    }

    private static Set<Path> linkedDirectories(Path pgdata) throws IOException {
        Set<Path> directories = new HashSet<>();
        addIfPresent(directories, pgdata.resolve("pg_wal"));
        for (Path link : TablespacePlaces.links(pgdata)) {
            addIfPresent(directories, link);
        }
        return directories;
    }

    private static void addIfPresent(Set<Path> directories, Path path) {
        try {
            directories.add(path.toRealPath());
        } catch (IOException goneOrNotOurs) {
            // What this user cannot reach, it cannot write into either.
        }
    }
}
