package org.walferry.standby.server;

import java.io.IOException;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.cluster.agent.Node;
import org.walferry.core.Deadline;
import org.walferry.core.Problem;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.SqlProbe;
import org.walferry.core.wal.Lsn;
import org.walferry.recovery.replay.Replay;
import org.walferry.standby.server.RecoveryConflict.Session;

/**
 * Names what keeps the server from replaying the WAL that it was given, and clears that away for a promotion. Lowering
 * {@code max_standby_archive_delay} would not: a startup process that is waiting reads no settings. One thread looks.
 */
public final class ReplayWatch {
    private static final Logger LOG = LoggerFactory.getLogger(ReplayWatch.class);
    private static final String SUBJECT = "replay wait";

    /** Short waits are a hot standby's daily life. */
    private static final Duration WORTH_NAMING = Duration.ofSeconds(3);

    /** The startup process looks about once a second whether a session that it waits for has gone. */
    private static final Duration TO_SEE_A_SESSION_GONE = Duration.ofMillis(1500);

    private static final String WAIT_EVENT = """
            SELECT max(wait_event_type || '/' || wait_event) FROM pg_stat_activity WHERE backend_type = 'startup'""";

    /** Objects that initdb made have the lowest OIDs. */
    private static final String WANTS_CATALOG = """
            SELECT count(*) > 0 FROM pg_locks WHERE NOT granted AND mode = 'AccessExclusiveLock' AND relation < 16384""";

    /** A server under load may be slow to answer. */
    private static final Duration SILENCE_WORTH_NAMING = Duration.ofSeconds(10);

    private final Node node;
    private final PgServer server;
    private final Replay replay;
    private final ServerKeeper keeper;
    private final SqlProbe sql;
    private final Map<Integer, Session> ended = new ConcurrentHashMap<>();
    private Optional<Lsn> position = Optional.empty();
    private Deadline nameAt;
    private Optional<Deadline> endAllAt = Optional.empty();
    private @Nullable CatalogLockout lockout;
    private Deadline nameSilenceAt;

    public ReplayWatch(Node node, PgServer server, Replay replay, ServerKeeper keeper) {
        this.node = node;
        this.server = server;
        this.replay = replay;
        this.keeper = keeper;
        sql = keeper.sql();
        nameAt = node.clock().after(WORTH_NAMING);
        nameSilenceAt = node.clock().passed();
    }

    /** For the report of the promotion that is under way. */
    public List<String> notes() {
        List<Session> sessions = List.copyOf(ended.values());
        if (sessions.isEmpty()) {
            return List.of();
        }
        return List.of(
                "ended " + sessions.get(0) + (sessions.size() > 1 ? " and " + (sessions.size() - 1) + " more" : "")
                        + ", since replay was waiting");
    }

    public void look(boolean promoting) throws IOException, SQLException {
        keeper.askPosition();
        boolean moved = !keeper.replayed().equals(position);
        position = keeper.replayed();
        if (moved) {
            endAllAt = Optional.empty();
        }
        if (!promoting) {
            ended.clear();
        }
        Optional<Problem> wait = promoting ? Optional.empty() : halt();
        if (wait.isEmpty() && !replay.isCaughtUp() && (promoting || !moved)) {
            wait = startupWait(promoting);
        }
        if (wait.isEmpty() || moved) {
            nameAt = node.clock().after(WORTH_NAMING);
        }
        node.problems().set(SUBJECT, wait.filter(found -> nameAt.hasPassed()));
        lockout = null;
    }

    /** In place of {@link #look}, while the server leaves the agent's session without an answer. */
    public void lookWithoutSql(boolean promoting) throws IOException {
        if (!promoting) {
            ended.clear();
        }
        if (lockout == null) {
            lockout = new CatalogLockout(server, keeper, node.clock(), this::noteEnded);
            nameSilenceAt = node.clock().after(SILENCE_WORTH_NAMING);
        }
        // Until the promotion has lifted the delay, it may be the delay that replay waits for.
        Optional<Problem> blocked = lockout.look(promoting && (keeper.isPromoting() || replay.isPromotionAsked()));
        Problem silence = Problem.warning(
                "sql_failed",
                "PostgreSQL does not answer the agent; replay may hold a lock on a system catalog, as it does in the"
                        + " middle of the primary's VACUUM FULL",
                "none is needed for that: the lock goes when the end of that transaction is replayed, or with a"
                        + " promotion; otherwise see the server's log");
        node.problems().set(SUBJECT, blocked.or(() -> Optional.of(silence).filter(it -> nameSilenceAt.hasPassed())));
    }

    private Optional<Problem> halt() {
        return switch (keeper.halt()) {
            case NONE -> Optional.empty();
            case PAUSED ->
                Optional.of(
                        Problem.warning(
                                "replay_paused",
                                "replay was paused with pg_wal_replay_pause(); WAL is still received",
                                "run `SELECT pg_wal_replay_resume()` on this standby; a promotion or switchover does so by itself"));
            case TARGET ->
                Optional.of(Problem.critical(
                        "replay_paused",
                        "this standby's PostgreSQL was started with a recovery target, where replay stops;"
                                + " pg_wal_replay_resume() would promote it there",
                        "stop PostgreSQL and restart the agent, which starts it without the target"));
        };
    }

    private Optional<Problem> startupWait(boolean promoting) throws IOException, SQLException {
        String event = sql.ask(WAIT_EVENT).orElse("");
        if (event.equals("Timeout/RecoveryApplyDelay")) {
            return delay(promoting);
        }
        RecoveryConflict conflict = RecoveryConflict.suggestedBy(event);
        List<Session> sessions = sql.ask(conflict.sessionsQuery())
                .orElse("")
                .lines()
                .map(Session::parse)
                .toList();
        if (sessions.isEmpty()) {
            return Optional.empty();
        }
        if (promoting) {
            boolean all =
                    conflict.isCertain() || endAllAt.filter(Deadline::hasPassed).isPresent();
            if (all || endAllAt.isEmpty()) {
                end(all ? sessions : sessions.subList(0, 1));
                endAllAt = endAllAt.or(() -> Optional.of(node.clock().after(TO_SEE_A_SESSION_GONE)));
            }
        }
        boolean onCatalog =
                conflict == RecoveryConflict.LOCK && sql.ask(WANTS_CATALOG).equals(Optional.of("t"));
        return Optional.of(conflict.problem(sessions, onCatalog));
    }

    private Optional<Problem> delay(boolean promoting) throws IOException {
        if (promoting) {
            keeper.restoreSettings();
        } else if (!node.settings().applyDelay().isZero()) {
            return Optional.empty();
        }
        return Optional.of(Problem.warning(
                "replay_paused",
                "replay waits for a recovery_min_apply_delay that Walferry did not set",
                "restart the agent, which resets it, unless it is on the server's command line;"
                        + " for a delayed standby, set apply_delay in walferry.toml"));
    }

    /** Also one that was ended before: it may be stuck in telling its client so. */
    private void end(List<Session> sessions) throws IOException, SQLException {
        for (Session session : sessions) {
            noteEnded(session);
            sql.ask("SELECT pg_terminate_backend(?)", session.pid());
        }
    }

    private void noteEnded(Session session) {
        if (ended.put(session.pid(), session) == null) {
            LOG.info("ending {}, since the promotion waits for replay", session);
        }
    }
}
