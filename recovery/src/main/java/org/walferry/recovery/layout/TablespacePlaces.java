package org.walferry.recovery.layout;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import java.io.IOException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.core.Failure;
import org.walferry.core.disk.Directories;
import org.walferry.core.disk.Durable;

/**
 * Finds each tablespace of a copy a location that no other server uses. A server takes a location
 * by making its version folder there, and so does this class.
 */
final class TablespacePlaces {
    private static final Logger LOG = LoggerFactory.getLogger(TablespacePlaces.class);

    private final Path pgdata;
    private final Map<String, String> mapping;
    private final boolean sideCopy;

    TablespacePlaces(Destination destination) {
        pgdata = destination.pgdata();
        mapping = destination.tablespaces();
        sideCopy = destination.sideCopy();
    }

    Path pgdata() {
        return pgdata;
    }

    Path link(long oid) {
        return pgdata.resolve("pg_tblspc").resolve(Long.toString(oid));
    }

    /** Refuses a mapping onto a location that is taken. */
    void requireMappingFree(String original, int major) throws IOException {
        Optional<Path> mapped = mapped(original);
        if (mapped.isPresent()
                && !versionFolders(mapped.get(), "PG_" + major + "_").isEmpty()) {
            throw new Failure(
                    "cannot put the tablespace " + original + " in " + mapped.get()
                            + ", which holds another server's files",
                    "give an empty directory in --tablespace " + original + "=NEW");
        }
    }

    /** Links the tablespace to a location of its own, unless it has one. Returns the location. */
    Path place(long oid, String original, String versionFolder) throws IOException {
        Path link = link(oid);
        if (Files.isSymbolicLink(link)) {
            Path location = link.resolveSibling(Files.readSymbolicLink(link));
            Durable.createDirectories(location);
            return location;
        }
        if (Files.exists(link, NOFOLLOW_LINKS)) {
            return link;
        }
        Path location = choose(oid, original, versionFolder);
        Durable.createDirectories(Durable.parentOf(link));
        Files.createSymbolicLink(link, location);
        Durable.syncDirectory(Durable.parentOf(link));
        return location;
    }

    /** The folders in a location whose names begin so, such as {@code PG_15_}. */
    static List<Path> versionFolders(Path location, String prefix) throws IOException {
        return Directories.entries(location).stream()
                .filter(it -> it.getFileName().toString().startsWith(prefix))
                .toList();
    }

    /** The entries of pg_tblspc. */
    static List<Path> links(Path pgdata) throws IOException {
        return Directories.entries(pgdata.resolve("pg_tblspc"));
    }

    private Path choose(long oid, String original, String versionFolder) throws IOException {
        Optional<Path> mapped = mapped(original);
        if (mapped.isPresent() && claim(mapped.get(), versionFolder)) {
            return mapped.get();
        }
        if (mapped.isEmpty() && !sideCopy && claimIfAllowed(Path.of(original), versionFolder)) {
            return Path.of(original);
        }
        // Inside, it goes when the copy goes. But pg_rewind would delete it from a server that stays.
        Path own =
                sideCopy ? pgdata.resolve("tablespaces") : pgdata.resolveSibling(pgdata.getFileName() + ".tablespaces");
        Path location = own.resolve(Long.toString(oid));
        try {
            for (int attempt = 2; !claim(location, versionFolder); attempt++) {
                location = own.resolve(oid + "-" + attempt);
            }
        } catch (IOException e) {
            throw new Failure(
                    "the tablespace " + original + " is taken or inaccessible on this host, and " + own
                            + " cannot be made",
                    "make that directory, owned by this user, or choose one with --tablespace " + original + "=NEW",
                    e);
        }
        if (!sideCopy) {
            LOG.warn(
                    "{} is taken or inaccessible on this host, so that tablespace is in {}",
                    mapped.orElse(Path.of(original)),
                    location);
        }
        return location;
    }

    private Optional<Path> mapped(String original) {
        Path wanted = Path.of(original).normalize();
        return mapping.entrySet().stream()
                .filter(entry -> Path.of(entry.getKey()).normalize().equals(wanted))
                .map(entry -> Path.of(entry.getValue()).toAbsolutePath().normalize())
                .findFirst();
    }

    private static boolean claimIfAllowed(Path location, String versionFolder) {
        try {
            return claim(location, versionFolder);
        } catch (IOException unreachable) {
            return false;
        }
    }

    private static boolean claim(Path location, String versionFolder) throws IOException {
        Durable.createDirectories(location);
        try {
            Files.createDirectory(location.resolve(versionFolder));
        } catch (FileAlreadyExistsException taken) {
            return false;
        }
        Durable.syncDirectory(location);
        return true;
    }
}
