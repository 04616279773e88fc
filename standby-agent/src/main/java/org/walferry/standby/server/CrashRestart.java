package org.walferry.standby.server;

import java.io.IOException;
import java.util.Map;
import java.util.Set;
import org.walferry.core.postgres.AutoConf;
import org.walferry.core.postgres.PgServer;

/**
 * Keeps a promoting server from starting itself again after a backend's crash. PostgreSQL removes {@code standby.signal}
 * a moment before it records the new timeline, and a restart in between accepts writes on the old one. With {@code
 * restart_after_crash} off it stops instead, and the {@link ServerKeeper} starts it as a standby.
 */
public final class CrashRestart {
    private static final String SETTING = "restart_after_crash";

    /** PostgreSQL takes this for "off". Nobody else spells it so, which tells our line from the operator's. */
    private static final String OUR_OFF = "of";

    private CrashRestart() {}

    static void forbid(PgServer server) throws IOException {
        if (!AutoConf.read(server.pgdata()).containsKey(SETTING)) {
            AutoConf.update(server.pgdata(), Map.of(SETTING, OUR_OFF), Set.of());
        }
        reload(server);
    }

    static void allow(PgServer server) throws IOException {
        removeOurLine(server);
        reload(server);
    }

    /** A promotion that was given up for a rejoin leaves it behind. */
    public static void removeOurLine(PgServer server) throws IOException {
        if (OUR_OFF.equals(AutoConf.read(server.pgdata()).get(SETTING))) {
            AutoConf.update(server.pgdata(), Map.of(), Set.of(SETTING));
        }
    }

    /** Also if the file was right already: an agent may have been killed between writing it and reloading. */
    private static void reload(PgServer server) throws IOException {
        if (server.isRunning()) {
            server.reload();
        }
    }
}
