package org.walferry.core.postgres;

import java.io.Closeable;
import java.io.IOException;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;
import org.walferry.core.Failure;

/** Small, frequent questions to the local server over one session, which is let go when the server wants to stop. */
public final class SqlProbe implements Closeable {
    private static final int PATIENCE_MILLIS = 5000;

    private final PgServer server;
    private @Nullable Connection session;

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
            if (session == null) {
                session = server.connect();
                session.setNetworkTimeout(Runnable::run, PATIENCE_MILLIS);
                // A server that logs every statement would otherwise log ours every second.
                Sql.execute(session, "SET log_statement = none; SET log_min_duration_statement = -1");
            }
            return Optional.of(Sql.one(session, sql, parameters));
        } catch (SQLException | IOException | Failure e) {
            close();
            if (!fresh || !server.takesConnections()) {
                return ask(sql, parameters);
            }
            throw e;
        }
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
