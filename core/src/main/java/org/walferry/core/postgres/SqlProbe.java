package org.walferry.core.postgres;

import java.io.Closeable;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.sql.Connection;
import java.sql.SQLException;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.postgresql.PGConnection;
import org.slf4j.LoggerFactory;
import org.walferry.core.Deadline;
import org.walferry.core.Failure;
import org.walferry.core.Threads;

/**
 * Small, frequent questions to the local server over one session. That is let go when the server wants to stop, and
 * moves to another database when someone wants to copy, rename, move or drop the one that it is in.
 */
public final class SqlProbe implements Closeable {
    private static final Duration USUAL_PATIENCE = Duration.ofSeconds(15);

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

    /** The server has left a question or a login without an answer, and is asked nothing more until it gives one. */
    public static final class Unanswered extends SQLException {
        private static final long serialVersionUID = 1L;

        private Unanswered() {
            super("the agent's session gets no answer; it may be waiting for a lock on a system catalog");
        }
    }

    private final PgServer server;
    private final Duration patience;
    private final ExecutorService asker = Threads.growingPool("sql probe");
    private CompletableFuture<?> lastCall = CompletableFuture.completedFuture(true);
    private volatile @Nullable Connection session;
    private volatile int backendPid;
    private volatile boolean closed;
    private Deadline nextLook = Deadline.now();

    public SqlProbe(PgServer server) {
        this(server, USUAL_PATIENCE);
    }

    /** @param patience for how long a caller waits before it is told {@link Unanswered} */
    public SqlProbe(PgServer server, Duration patience) {
        this.server = server;
        this.patience = patience;
    }

    /** Empty while the server takes no connections. Throws if it does and we cannot get in. */
    public synchronized Optional<String> ask(String sql, Object... parameters) throws IOException, SQLException {
        if (!server.takesConnections()) {
            dropSession();
            return Optional.empty();
        }
        return call(() -> answer(sql, parameters), late -> {});
    }

    /** A session of the caller's own, in a database that nobody is known to want. */
    public synchronized Connection openAnother() throws IOException, SQLException {
        Connection own = session;
        return call(
                () -> {
                    Connector connector = Connector.to(server).withoutTimeouts();
                    Connection opened = own == null ? connector.open() : connector.open(own.getCatalog());
                    opened.setNetworkTimeout(Runnable::run, Connector.READ_MILLIS);
                    return opened;
                },
                SqlProbe::letGo);
    }

    public synchronized boolean isUnanswered() {
        return !lastCall.isDone();
    }

    /** The process that serves the probe's session; 0 without one. */
    public int backendPid() {
        return backendPid;
    }

    /** A backend that waits for a lock outlives its socket, so a call is never given up and made again. */
    private <T> T call(Callable<T> work, Consumer<T> ifLate) throws IOException, SQLException {
        if (!lastCall.isDone()) {
            throw new Unanswered();
        }
        CompletableFuture<T> result = new CompletableFuture<>();
        lastCall = result;
        asker.execute(() -> {
            try {
                result.complete(work.call());
            } catch (Throwable e) {
                result.completeExceptionally(e);
            }
            if (closed) {
                dropSession();
            }
        });
        try {
            return result.get(patience.toMillis(), TimeUnit.MILLISECONDS);
        } catch (TimeoutException e) {
            lastCall = result.thenAccept(ifLate);
            throw new Unanswered();
        } catch (InterruptedException e) {
            lastCall = result.thenAccept(ifLate);
            Thread.currentThread().interrupt();
            throw new InterruptedIOException("interrupted while waiting for PostgreSQL");
        } catch (ExecutionException e) {
            if (e.getCause() instanceof SQLException cause) {
                throw cause;
            }
            if (e.getCause() instanceof IOException cause) {
                throw cause;
            }
            throw Failure.of(e);
        }
    }

    private Optional<String> answer(String sql, Object... parameters) throws IOException, SQLException {
        boolean fresh = session == null;
        try {
            return Optional.of(Sql.one(session(), sql, parameters));
        } catch (SQLException | IOException | Failure e) {
            dropSession();
            if (!server.takesConnections()) {
                return Optional.empty();
            }
            if (fresh || closed) {
                throw e;
            }
            return answer(sql, parameters);
        }
    }

    private Connection session() throws IOException, SQLException {
        Connection own = session;
        if (own == null) {
            return adopt(Connector.to(server).withoutTimeouts().open());
        }
        if (nextLook.hasPassed()) {
            nextLook = Deadline.after(BETWEEN_LOOKS);
            if (isItsDatabaseWanted(own)) {
                String wanted = own.getCatalog();
                dropSession();
                return adopt(Connector.to(server).withoutTimeouts().openAvoiding(wanted));
            }
        }
        return own;
    }

    static boolean isItsDatabaseWanted(Connection session) throws SQLException {
        return !Sql.rows(session, DATABASE_IF_WANTED).isEmpty();
    }

    private Connection adopt(Connection opened) throws SQLException {
        session = opened;
        backendPid = opened.unwrap(PGConnection.class).getBackendPID();
        Sql.execute(opened, QUIET);
        return opened;
    }

    private void dropSession() {
        Connection own = session;
        session = null;
        backendPid = 0;
        if (own != null) {
            letGo(own);
        }
    }

    /** Also ends the wait of a thread that reads from it. */
    private static void letGo(Connection connection) {
        try {
            connection.close();
        } catch (SQLException e) {
            LoggerFactory.getLogger(SqlProbe.class).debug("the session was already lost", e);
        }
    }

    @Override
    public synchronized void close() {
        closed = true;
        dropSession();
    }
}
