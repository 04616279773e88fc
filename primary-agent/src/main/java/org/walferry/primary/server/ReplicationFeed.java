package org.walferry.primary.server;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.sql.Connection;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.postgresql.PGConnection;
import org.postgresql.copy.CopyDual;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.core.Clock;
import org.walferry.core.Deadline;
import org.walferry.core.Failure;
import org.walferry.core.Problem;
import org.walferry.core.Problem.Severity;
import org.walferry.core.settings.TailMode;
import org.walferry.core.wal.ControlFile;
import org.walferry.core.wal.Lsn;
import org.walferry.primary.ship.Links;
import org.walferry.primary.ship.PrimaryContext;
import org.walferry.primary.ship.Standby;

/**
 * A physical replication client that learns at once how far WAL is flushed. It has no slot, and drops the bytes: each
 * link reads them from {@code pg_wal} at its own pace. With {@code tail = sync} it reports as flushed what enough
 * standbys have; otherwise it reports nothing as flushed, so it can never pass for someone's synchronous standby.
 */
public final class ReplicationFeed implements Closeable {
    private static final Logger LOG = LoggerFactory.getLogger(ReplicationFeed.class);
    private static final String SUBJECT = "tail";
    private static final Duration AFTER_REFUSAL = Duration.ofSeconds(3);

    /** A stopping walsender asks again as soon as it is answered. */
    private static final Duration BETWEEN_REPLIES = Duration.ofMillis(5);

    /** While every standby is this many segments behind, the walsender would read WAL that no tail is waiting for. */
    private static final int BACKLOG_SEGMENTS = 8;

    private static final Duration SHUTDOWN_PATIENCE = Duration.ofSeconds(3);

    private final Clock clock;
    private final PrimaryContext primary;
    private final Links links;
    private final RollbackCheck rollback;
    private final boolean sync;
    private volatile @Nullable Connection session;
    private volatile boolean streaming;
    private volatile Lsn received = Lsn.ZERO;
    private @Nullable StatusWriter writer;
    private Lsn flushed = Lsn.ZERO;
    private Lsn applied = Lsn.ZERO;
    private Deadline stuckAt;

    public ReplicationFeed(PrimaryContext primary, Links links, RollbackCheck rollback) {
        this.rollback = rollback;
        this.primary = primary;
        this.links = links;
        clock = primary.node().clock();
        sync = primary.node().settings().tail() == TailMode.SYNC;
        stuckAt = clock.passed();
        if (sync) {
            primary.confirmations().setListener(() -> confirm(false));
        }
    }

    public boolean isStreaming() {
        return streaming;
    }

    /** Returns when the server stops, or cannot be followed. */
    public void follow() throws IOException, InterruptedException {
        if (!primary.server().takesConnections() || primary.isReplaced() || isNeedless(BACKLOG_SEGMENTS / 2)) {
            return;
        }
        try (Connection connection = primary.server().connectForReplication()) {
            session = connection;
            CopyDual stream = start(connection);
            if (stream != null) {
                streaming = true;
                primary.node().problems().clear(SUBJECT);
                relay(stream, new StatusWriter(connection));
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
        connection.setNetworkTimeout(Runnable::run, 0);
        primary.position().offer(received);
        return connection
                .unwrap(PGConnection.class)
                .getCopyAPI()
                .copyDual("START_REPLICATION PHYSICAL " + received + " TIMELINE " + timeline);
    }

    private void relay(CopyDual stream, StatusWriter statusWriter)
            throws SQLException, IOException, InterruptedException {
        try {
            writeTo(statusWriter);
            confirm(false);
            long lookedAt = 0;
            for (byte[] message; stream.isActive() && (message = stream.readFromCopy(true)) != null; ) {
                if (!take(ByteBuffer.wrap(message))) {
                    return;
                }
                long segment = primary.node().segmentSize().numberOf(received);
                if (segment != lookedAt && isNeedless(BACKLOG_SEGMENTS)) {
                    return;
                }
                lookedAt = segment;
            }
        } finally {
            writeTo(null);
        }
    }

    /** False if the session is to end. */
    private boolean take(ByteBuffer message) throws IOException, InterruptedException {
        byte kind = message.get();
        Lsn before = received;
        if (kind == 'w') {
            Lsn start = new Lsn(message.getLong());
            Lsn end = new Lsn(message.getLong());
            message.getLong();
            received = start.plus(message.remaining());
            primary.position().offer(end);
        }
        noteMessage(before);
        boolean asked = kind == 'k' && message.get(17) != 0;
        confirm(asked);
        if (asked && isOwing()) {
            // A stopping server waits for its last WAL to be confirmed, without limit.
            if (isStuck() && primary.pgWal().control().state() != ControlFile.State.PRODUCTION) {
                return false;
            }
            Thread.sleep(BETWEEN_REPLIES.toMillis());
        }
        return true;
    }

    /** With {@code sync} the session stays, since PostgreSQL would otherwise see no synchronous standby. */
    private boolean isNeedless(int segmentsBehind) {
        List<Standby> taking = sync
                ? List.of()
                : links.standbys().stream().filter(Standby::isTaking).toList();
        long completeBefore = primary.ready().completeBefore();
        return !taking.isEmpty()
                && taking.stream()
                        .allMatch(standby -> standby.next() != 0 && standby.next() + segmentsBehind < completeBefore);
    }

    private synchronized void writeTo(@Nullable StatusWriter statusWriter) {
        writer = statusWriter;
        flushed = Lsn.ZERO;
        applied = Lsn.ZERO;
        stuckAt = clock.after(SHUTDOWN_PATIENCE);
    }

    private synchronized void noteMessage(Lsn receivedBefore) {
        if (writer != null) {
            writer.noteMessage();
        }
        if (!flushed.isBefore(receivedBefore)) {
            stuckAt = clock.after(SHUTDOWN_PATIENCE);
        }
    }

    private synchronized boolean isOwing() {
        return sync && flushed.isBefore(received);
    }

    private synchronized boolean isStuck() {
        return stuckAt.hasPassed();
    }

    /** Releases the commits that may go on. Any thread calls it, the moment that it knows more. */
    private synchronized void confirm(boolean evenIfUnchanged) {
        Lsn durable = !sync || primary.isReplaced()
                ? flushed
                : links.durableOn(primary.node().settings().requiredCopies())
                        .map(held -> Lsn.max(flushed, Lsn.min(received, held)))
                        .orElse(flushed);
        Lsn replayed = !sync || primary.isReplaced() ? applied : Lsn.max(applied, links.appliedOf(durable));
        boolean moved = durable.isAfter(flushed);
        try {
            if (writer != null
                    && (evenIfUnchanged || moved || replayed.isAfter(applied))
                    && writer.send(sync ? durable : received, durable, replayed)) {
                flushed = durable;
                applied = replayed;
                stuckAt = moved ? clock.after(SHUTDOWN_PATIENCE) : stuckAt;
            }
        } catch (IOException e) {
            LOG.debug("the replication session has ended, as its reader will find", e);
        }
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
