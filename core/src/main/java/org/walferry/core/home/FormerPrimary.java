package org.walferry.core.home;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;
import org.walferry.core.Failure;
import org.walferry.core.disk.Durable;
import org.walferry.core.disk.JsonFile;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.wal.ClusterFacts;
import org.walferry.core.wal.ControlFile;

/**
 * Tells the data directory that a switchover left behind from a copy that someone put in its place. Until the new primary
 * reaches the node, a boot may start the server and a crash may end it; it gets no WAL, so its last checkpoint stays.
 */
public record FormerPrimary(long shutdownCheckpoint) {
    /** Empty for a server that crashed while it took writes: its pages may be ahead of the new primary's. */
    public static Optional<FormerPrimary> of(ControlFile control) {
        return switch (control.state()) {
            case SHUT_DOWN, SHUT_DOWN_IN_RECOVERY, ARCHIVE_RECOVERY ->
                Optional.of(new FormerPrimary(control.checkpoint().value()));
            case STARTING, STOPPING, CRASH_RECOVERY, PRODUCTION -> Optional.empty();
        };
    }

    /** The server's control file, if its directory is still the one that was noted. */
    public static Optional<ControlFile> recognise(Home home, PgServer server, ClusterFacts cluster) throws IOException {
        Optional<FormerPrimary> noted = read(home);
        if (noted.isEmpty()
                || !server.hasStandbySignal()
                || Files.exists(server.pgdata().resolve("backup_label"))) {
            return Optional.empty();
        }
        try {
            return Optional.of(ControlFile.read(server.pgdata()))
                    .filter(control ->
                            control.facts().equals(cluster) && of(control).equals(noted));
        } catch (Failure unreadable) {
            return Optional.empty();
        }
    }

    public static Optional<FormerPrimary> read(Home home) throws IOException {
        return JsonFile.read(fileIn(home), FormerPrimary.class);
    }

    public static boolean isRemembered(Home home) {
        return Files.exists(fileIn(home));
    }

    public static void forget(Home home) throws IOException {
        Durable.delete(fileIn(home));
    }

    public void write(Home home) throws IOException {
        JsonFile.write(fileIn(home), this);
    }

    private static Path fileIn(Home home) {
        return home.dir().resolve("former-primary.json");
    }
}
