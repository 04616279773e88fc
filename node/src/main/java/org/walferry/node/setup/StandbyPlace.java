package org.walferry.node.setup;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Failure;
import org.walferry.core.disk.Directories;
import org.walferry.core.postgres.Programs;
import org.walferry.core.postgres.ServerSpec;
import org.walferry.core.postgres.ShellCommand;
import org.walferry.core.settings.HostPort;
import org.walferry.recovery.layout.DataDirectory;

/** Where the operator wants a standby's PostgreSQL, and the checks that it can be there. */
public record StandbyPlace(
        Path pgdata,
        @Nullable Integer port,
        @Nullable Path binDir,
        Map<String, String> tablespaces,
        boolean replacesEmpty) {
    public StandbyPlace {
        pgdata = pgdata.toAbsolutePath().normalize();
        Map<String, String> normalized = new LinkedHashMap<>();
        tablespaces.forEach((from, to) -> normalized.put(absolute(from), absolute(to)));
        tablespaces = Map.copyOf(normalized);
    }

    /** Fills in what was not given, from the node's earlier choices if it has any. */
    ServerSpec server(Invite invite, @Nullable ServerSpec earlier) throws IOException {
        int major = invite.roster().facts().major();
        Path programs = binDir != null
                ? binDir.toAbsolutePath().normalize()
                : earlier != null ? earlier.binDir() : Programs.find(major);
        Programs.require(programs, major);
        int chosenPort = port != null ? port : earlier != null ? earlier.port() : invite.pgPort();
        boolean willBeFree = earlier == null
                && toReplace().filter(empty -> empty.holds(chosenPort)).isPresent();
        if ((earlier == null || earlier.port() != chosenPort) && !willBeFree) {
            Addresses.requireFree(HostPort.allInterfaces(chosenPort), "--pg-port");
        }
        return new ServerSpec(pgdata, programs, chosenPort, earlier != null ? earlier.conninfo() : invite.conninfo());
    }

    Optional<EmptyCluster> toReplace() throws IOException {
        return replacesEmpty ? EmptyCluster.in(pgdata) : Optional.empty();
    }

    /** Refuses a directory that holds anything but a copy of this cluster. True if it holds one. */
    boolean requireUsable(Invite invite) throws IOException {
        Owner.requireWritable(pgdata);
        DataDirectory.Contents contents = toReplace().isPresent()
                ? new DataDirectory.Empty()
                : DataDirectory.inspect(pgdata, invite.roster().facts());
        if (contents instanceof DataDirectory.Foreign foreign) {
            boolean isUnused = EmptyCluster.in(pgdata).isPresent();
            boolean isInUse = replacesEmpty && Files.isDirectory(pgdata.resolve("base"));
            throw new Failure(
                    pgdata + " cannot become the standby: "
                            + (isInUse
                                    ? "its cluster has a table, database or tablespace of its own, so --replace-empty spares it"
                                    : foreign.why()),
                    (isUnused ? "it has no tables, so add --replace-empty; or " : "")
                            + "give --pgdata a new or empty directory, or one with a stopped copy of this cluster;"
                            + " nothing was changed");
        }
        if (contents instanceof DataDirectory.Empty) {
            requireFreeTablespaces(invite.tablespaces());
        }
        return contents instanceof DataDirectory.Adoptable;
    }

    private void requireFreeTablespaces(List<String> locations) throws IOException {
        Set<Path> taken = new HashSet<>(Set.of(Directories.real(pgdata)));
        for (String location : locations) {
            Path target = Path.of(tablespaces.getOrDefault(location, location));
            if (!taken.add(Directories.real(target)) || isOccupied(target)) {
                throw new Failure(
                        "the primary's tablespace " + location + " would go to " + target + ", which is in use",
                        "give it a new or empty directory of its own: --tablespace "
                                + ShellCommand.word(Path.of(location)) + "=DIR");
            }
            Owner.requireWritable(target);
        }
    }

    private static boolean isOccupied(Path directory) throws IOException {
        if (!Files.isDirectory(directory) || !Files.isReadable(directory)) {
            return Files.exists(directory);
        }
        try (Stream<Path> entries = Files.list(directory)) {
            return entries.anyMatch(entry -> !entry.endsWith("lost+found"));
        }
    }

    private static String absolute(String location) {
        if (!Path.of(location).isAbsolute()) {
            throw new Failure(
                    "the tablespace location \"" + location + "\" is not an absolute path",
                    "write both in full, as in --tablespace /srv/old=/srv/new");
        }
        return Path.of(location).normalize().toString();
    }
}
