package org.walferry.core.hook;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.walferry.core.disk.Durable;

/**
 * The shell loop that makes a call of the hook a {@code restore_command}. PostgreSQL stops when its command is killed,
 * so the loop runs the hook again, and only its own "absent" (1) and "quit" (131) get through.
 *
 * <p>A hook that is missing or unreadable (127, 126) is no "absent" for a member's standby, which could be promoted
 * short of its WAL by that. It waits a minute for the hook, and then stops the server. A copy that has merely inherited
 * the command is told "absent", and goes on to stream.
 */
public final class RestoreLoop {
    /** Tells a member's standby from its copies: no base backup takes the contents of {@code pg_wal} along. */
    private static final String MARK = "pg_wal/walferry-standby";

    private RestoreLoop() {}

    static String around(String call) {
        return "n=0; until " + call + "; do s=$?; case $s in 1|131) exit $s;; 126|127) [ -e standby.signal ] && [ ! -e "
                + MARK + " ] && exit 1; n=$((n+1)); [ $n -lt 60 ] || exit $s;; esac; sleep 1; done";
    }

    /** Also the plainer loop that a standby has until an upgraded agent prepares it. */
    static boolean isAround(String call, String command) {
        return command.equals(around(call))
                || command.equals("until " + call + "; do s=$?; case $s in 1|131) exit $s;; esac; sleep 1; done");
    }

    /** To be done before the command is written. */
    public static void markStandby(Path pgdata) throws IOException {
        if (!Files.exists(pgdata.resolve(MARK))) {
            Durable.createDirectories(Durable.parentOf(pgdata.resolve(MARK)));
            Durable.replace(pgdata.resolve(MARK), new byte[0]);
            // A cluster with group access keeps it.
            Files.setPosixFilePermissions(
                    pgdata.resolve(MARK), Files.getPosixFilePermissions(pgdata.resolve("PG_VERSION")));
        }
    }

    public static void unmarkStandby(Path pgdata) throws IOException {
        Durable.delete(pgdata.resolve(MARK));
    }
}
