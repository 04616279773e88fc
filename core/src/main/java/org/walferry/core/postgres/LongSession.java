package org.walferry.core.postgres;

import java.io.IOException;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;
import org.walferry.core.Failure;
import org.walferry.core.Threads;

/**
 * A session that may last for hours and cannot move, such as a base backup's. It ends rather than hold up a smart
 * shutdown, or a command that wants its database.
 */
public final class LongSession implements AutoCloseable {
    private final PgServer server;
    private final Connection connection;
    private final CountDownLatch closed = new CountDownLatch(1);
    private volatile @Nullable String gaveWayTo;

    private LongSession(PgServer server, Connection connection) {
        this.server = server;
        this.connection = connection;
    }

    public static LongSession open(PgServer server) throws IOException {
        LongSession session = new LongSession(server, Connector.to(server).openInMaintenanceDatabase());
        Threads.start("long session", session::watch);
        return session;
    }

    public Connection connection() {
        return connection;
    }

    /** Throws if the session has given way, so that the work that needed it is not carried on. */
    public void requireKept() {
        if (gaveWayTo != null) {
            throw new Failure("Walferry's session gave way to " + gaveWayTo, "try again when that has finished");
        }
    }

    private void watch() {
        try {
            while (!closed.await(1, TimeUnit.SECONDS)) {
                if (server.isStopping()) {
                    gaveWayTo = "a shutdown of PostgreSQL";
                } else if (SqlProbe.isItsDatabaseWanted(connection)) {
                    gaveWayTo = "a command that copies, renames or drops the database " + connection.getCatalog();
                }
                if (gaveWayTo != null) {
                    connection.abort(Runnable::run);
                    return;
                }
            }
        } catch (SQLException | InterruptedException e) {
            LoggerFactory.getLogger(LongSession.class).debug("the session is lost, as its user will find", e);
        }
    }

    @Override
    public void close() throws SQLException {
        closed.countDown();
        connection.close();
    }
}
