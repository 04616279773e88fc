package org.walferry.core.postgres;

import java.io.Closeable;
import java.io.IOException;
import java.sql.Connection;
import java.sql.SQLException;
import java.time.Duration;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;
import org.walferry.core.Deadline;
import org.walferry.core.Failure;

/**
 * Small, frequent questions to the local server over one session. That is let go when the server wants to stop, and
 * moves to another database when someone wants to copy, rename, move or drop the one that it is in.
 */
public final class SqlProbe implements Closeable {
    private static final int PATIENCE_MILLIS = 5000;

    /** Such a command locks the database, then waits five seconds for its sessions to leave. */
    private static final Duration BETWEEN_LOOKS = Duration.ofMillis(1500);

    /** On a standby nothing waits: replay ends the sessions of a database that it drops. */
    private static final String DATABASE_IF_WANTED = """
            SELECT FROM pg_database d WHERE datname = current_database() AND CASE WHEN NOT pg_is_in_recovery()
                THEN EXISTS (SELECT FROM pg_locks WHERE locktype = 'object' AND classid = d.tableoid AND objid = d.oid
                    AND mode IN ('ShareLock', 'AccessExclusiveLock')) END""";

    /** A server that logs every statement would otherwise log ours every second. */
    private static final String QUIET = "SET log_statement = none; SET log_min_duration_statement = -1;"
            + " SET log_min_duration_sample = -1; SET log_transaction_sample_rate = 0; SET log_duration = off";

    private final PgServer server;
    private @Nullable Connection session;
    private Deadline nextLook = Deadline.now();

    public SqlProbe(PgServer server) {
        this.server = server;
    }

    /** Empty while the server takes no connections. Throws if it does and we cannot get in. */
    public synchronized Optional<String> ask(String sql, Object... parameters) throws IOException, SQLException {
        if (!server.takesConnections()) {
            close();
            return Optional.empty();
        }
        boolean fresh = session == null;
        try {
            return Optional.of(Sql.one(session(), sql, parameters));
        } catch (SQLException | IOException | Failure e) {
            close();
            if (!fresh || !server.takesConnections()) {
                return ask(sql, parameters);
            }
            throw e;
        }
    }

    /** A session of the caller's own, in a database that nobody is known to want. */
    public synchronized Connection openAnother() throws IOException, SQLException {
        return session == null ? server.connect() : server.connect(session.getCatalog());
    }

    private Connection session() throws IOException, SQLException {
        if (session == null) {
            return adopt(server.connect());
        }
        if (nextLook.hasPassed()) {
            nextLook = Deadline.after(BETWEEN_LOOKS);
            if (isItsDatabaseWanted(session)) {
                String wanted = session.getCatalog();
                close();
                return adopt(Connector.to(server).openAvoiding(wanted));
            }
        }
        return session;
    }

    static boolean isItsDatabaseWanted(Connection session) throws SQLException {
        return !Sql.rows(session, DATABASE_IF_WANTED).isEmpty();
    }

    private Connection adopt(Connection opened) throws SQLException {
        session = opened;
        opened.setNetworkTimeout(Runnable::run, PATIENCE_MILLIS);
        Sql.execute(opened, QUIET);
        return opened;
    }

    @Override
    public synchronized void close() {
        try {
            if (session != null) {
                session.close();
            }
        } catch (SQLException e) {
            LoggerFactory.getLogger(SqlProbe.class).debug("the session was already lost", e);
        }
        session = null;
    }
}
