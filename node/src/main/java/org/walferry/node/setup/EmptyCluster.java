package org.walferry.node.setup;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;
import java.util.stream.Stream;
import org.walferry.core.Failure;
import org.walferry.core.disk.Durable;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.Postmaster;
import org.walferry.core.systemd.ClusterRegistration;
import org.walferry.recovery.layout.Trees;

/** A cluster that nobody has used, such as the one that installing PostgreSQL makes, in the place meant for a standby. */
record EmptyCluster(Path pgdata) {
    /** Objects below this number are PostgreSQL's own. */
    private static final long FIRST_NORMAL_OBJECT_ID = 16384;

    /** Whatever cluster is there, unless a database or a table was ever made in it and is still there. */
    static Optional<EmptyCluster> in(Path pgdata) throws IOException {
        if (!Files.isDirectory(pgdata.resolve("base")) || !Files.exists(pgdata.resolve("PG_VERSION"))) {
            return Optional.empty();
        }
        try (Stream<Path> files = Files.walk(pgdata.resolve("base"), 2)) {
            boolean used = files.map(file -> file.getFileName().toString())
                    .anyMatch(name -> name.matches("[0-9]{1,10}") && Long.parseLong(name) >= FIRST_NORMAL_OBJECT_ID);
            return used || !Trees.entries(pgdata.resolve("pg_tblspc")).isEmpty()
                    ? Optional.empty()
                    : Optional.of(new EmptyCluster(pgdata));
        }
    }

    /** Whether the port will be free once it is gone. */
    boolean holds(int port) {
        return Postmaster.of(pgdata).filter(running -> running.port() == port).isPresent();
    }

    /** Nothing is deleted, and the directory itself stays, since it may be a mount point. Returns the new place. */
    Path setAside(PgServer server) throws IOException {
        Path place = ClusterRegistration.placeToKeep(pgdata.toRealPath());
        Owner.requireWritable(place);
        server.stop();
        if (in(pgdata).isEmpty()) {
            throw new Failure(
                    "a table or database was made in " + pgdata + " just now, so it is stopped but stays in place",
                    "start it again, and give --pgdata another directory");
        }
        Durable.createDirectories(place);
        for (Path entry : Trees.entries(pgdata)) {
            Trees.moveInto(entry, place);
        }
        return place;
    }
}
