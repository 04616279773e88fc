package org.walferry.core.hook;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/**
 * How a standby's WAL receiver finds the agent's socket: through a link in its own {@code pg_wal}. That works for a home
 * whose path is too long for a socket's address or holds a comma, and no base backup takes the link along.
 */
public final class LiveSocket {
    /** In the home's {@code run/}. */
    public static final String NAME = "replay.sock";

    /** The port only names the link. The other options outrank whatever the server's environment says. */
    public static final String CONNINFO =
            "host=/proc/self/cwd/pg_wal port=1 user=walferry sslmode=disable gssencmode=disable";

    private static final String LINK = "pg_wal/.s.PGSQL.1";

    private LiveSocket() {}

    public static Path in(Path homeDir) {
        return homeDir.toAbsolutePath().resolve("run").resolve(NAME);
    }

    public static void link(Path pgdata, Path homeDir) throws IOException {
        Path link = pgdata.resolve(LINK);
        if (!Files.isSymbolicLink(link) || !Files.readSymbolicLink(link).equals(in(homeDir))) {
            unlink(pgdata);
            Files.createSymbolicLink(link, in(homeDir));
        }
    }

    public static void unlink(Path pgdata) throws IOException {
        Files.deleteIfExists(pgdata.resolve(LINK));
    }
}
