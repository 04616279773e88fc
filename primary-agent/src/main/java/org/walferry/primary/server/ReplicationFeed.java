package org.walferry.primary.server;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.sql.Connection;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.time.Duration;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.postgresql.PGConnection;
import org.postgresql.copy.CopyDual;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.core.Clock;
import org.walferry.core.Failure;
import org.walferry.core.Problem;
import org.walferry.core.Problem.Severity;
import org.walferry.core.settings.TailMode;
import org.walferry.core.wal.ControlFile;
import org.walferry.core.wal.Lsn;
import org.walferry.primary.ship.Links;
import org.walferry.primary.ship.PrimaryContext;

/**
 * A physical replication client that learns at once how far WAL is flushed. It has no slot, and drops the bytes: each
 * link reads them from {@code pg_wal} at its own pace. With {@code tail = sync} it reports as flushed what enough
 * standbys have; otherwise it reports nothing as flushed, so it can never pass for someone's synchronous standby.
 */
public final class ReplicationFeed implements Closeable {
    private static final Logger LOG = LoggerFactory.getLogger(ReplicationFeed.class);
    private static final String SUBJECT = "tail";
    private static final Duration AFTER_REFUSAL = Duration.ofSeconds(3);

    /** The driver cannot send while it waits to read, so while commits wait for a standby the two take turns. */
    private static final Duration TURN = Duration.ofMillis(1);

    private static final Duration SLOW_TURN = Duration.ofMillis(50);
    private static final Duration SLOW_AFTER = Duration.ofMillis(500);
    private static final Duration SHUTDOWN_PATIENCE = Duration.ofSeconds(3);

    private final Clock clock;
    private final PrimaryContext primary;
    private final Links links;
    private final RollbackCheck rollback;
    private final boolean sync;
    private volatile @Nullable Connection session;
    private volatile boolean streaming;
    private Lsn received = Lsn.ZERO;
    private Lsn reported = Lsn.ZERO;

    public ReplicationFeed(PrimaryContext primary, Links links, RollbackCheck rollback) {
        this.rollback = rollback;
        this.primary = primary;
        this.links = links;
        clock = primary.node().clock();
        sync = primary.node().settings().tail() == TailMode.SYNC;
    }

    public boolean isStreaming() {
        return streaming;
    }

    /** Returns when the server stops, or cannot be followed. */
    public void follow() throws IOException, InterruptedException {
        if (!primary.server().takesConnections() || primary.isReplaced()) {
            return;
        }
        try (Connection connection = primary.server().connectForReplication()) {
            session = connection;
            CopyDual stream = start(connection);
            if (stream != null) {
                streaming = true;
                primary.node().problems().clear(SUBJECT);
                relay(stream);
            }
        } catch (SQLException | IOException | Failure e) {
            LOG.debug("the replication session ended", e);
            if (!streaming
                    && primary.server().takesConnections()
                    && !Thread.currentThread().isInterrupted()) {
                Failure failure = Failure.of(e);
                primary.node()
                        .problems()
                        .raise(
                                SUBJECT,
                                new Problem(
                                        "tail_unavailable",
                                        sync ? Severity.CRITICAL : Severity.WARNING,
                                        "only finished segments are shipped, since the open one cannot be followed: "
                                                + failure.what(),
                                        failure.fix()));
                Thread.sleep(AFTER_REFUSAL.toMillis());
            }
        } finally {
            streaming = false;
        }
    }

    /** Null while the server is not the primary that this agent ships for. */
    private @Nullable CopyDual start(Connection connection) throws SQLException, IOException {
        Optional<Lsn> known = primary.position().lastKnown();
        int timeline;
        try (Statement statement = connection.createStatement();
                ResultSet system = statement.executeQuery("IDENTIFY_SYSTEM")) {
            system.next();
            timeline = Integer.parseUnsignedInt(system.getString(2));
            received = Lsn.parse(system.getString(3));
        }
        if (timeline != primary.source().history().timeline()
                || primary.pgWal().control().state() != ControlFile.State.PRODUCTION
                || !rollback.passes(known, received)) {
            return null;
        }
        primary.server()
                .postmaster()
                .ifPresent(running -> links.standbys().forEach(standby -> standby.noteServer(running.pid())));
        reported = Lsn.ZERO;
        connection.setNetworkTimeout(Runnable::run, 0);
        primary.position().offer(received);
        return connection
                .unwrap(PGConnection.class)
                .getCopyAPI()
                .copyDual("START_REPLICATION PHYSICAL " + received + " TIMELINE " + timeline);
    }

    private void relay(CopyDual stream) throws SQLException, IOException, InterruptedException {
        long movedAt = clock.nanos();
        while (stream.isActive()) {
            long seen = primary.confirmations().version();
            Lsn confirmed = confirmed();
            if (confirmed.isAfter(reported)) {
                report(stream, confirmed);
                movedAt = clock.nanos();
            }
            boolean owing = sync && reported.isBefore(received);
            byte[] message = stream.readFromCopy(!owing);
            if (message != null) {
                take(stream, ByteBuffer.wrap(message));
                movedAt = owing ? movedAt : clock.nanos();
            } else if (owing) {
                Duration stuck = Duration.ofNanos(clock.nanos() - movedAt);
                // A stopping server waits for its last WAL to be confirmed, without limit.
                if (stuck.compareTo(SHUTDOWN_PATIENCE) > 0
                        && primary.pgWal().control().state() != ControlFile.State.PRODUCTION) {
                    return;
                }
                primary.confirmations().awaitChange(seen, stuck.compareTo(SLOW_AFTER) > 0 ? SLOW_TURN : TURN);
            }
        }
    }

    private Lsn confirmed() {
        return !sync || primary.isReplaced()
                ? Lsn.ZERO
                : Lsn.min(
                        received,
                        links.durableOn(primary.node().settings().requiredCopies())
                                .orElse(Lsn.ZERO));
    }

    private void take(CopyDual stream, ByteBuffer message) throws SQLException {
        byte kind = message.get();
        if (kind == 'w') {
            Lsn start = new Lsn(message.getLong());
            Lsn flushed = new Lsn(message.getLong());
            message.getLong();
            received = start.plus(message.remaining());
            primary.position().offer(flushed);
        } else if (kind == 'k' && message.get(17) != 0) {
            report(stream, reported);
        }
    }

    /** Nothing is applied before a promotion, so for {@code remote_apply} what is flushed counts as applied. */
    private void report(CopyDual stream, Lsn flushed) throws SQLException {
        byte[] status = ByteBuffer.allocate(34)
                .put((byte) 'r')
                .putLong((sync ? flushed : received).value())
                .putLong(flushed.value())
                .putLong(flushed.value())
                .array();
        stream.writeToCopy(status, 0, status.length);
        stream.flushCopy();
        reported = flushed;
    }

    /** Ends a wait for the server, which an interrupt would not. */
    @Override
    public void close() {
        try {
            if (session != null) {
                session.abort(Runnable::run);
            }
        } catch (SQLException e) {
            LOG.debug("the replication session was already lost", e);
        }
    }
}
