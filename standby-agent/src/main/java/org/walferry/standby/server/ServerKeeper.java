package org.walferry.standby.server;

import java.io.Closeable;
import java.io.IOException;
import java.sql.SQLException;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.core.Deadline;
import org.walferry.core.Failure;
import org.walferry.core.Problem;
import org.walferry.core.agent.Node;
import org.walferry.core.postgres.AutoConf;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.SqlProbe;
import org.walferry.core.wal.ControlFile;
import org.walferry.core.wal.Lsn;
import org.walferry.standby.layout.RecoverySettings;
import org.walferry.standby.receive.ReceivedChain;
import org.walferry.standby.replay.Replay;
import org.walferry.standby.server.ReplayPosition.Halt;

/** Starts the standby's server once, and restarts it only for a reason. An operator who stops it is left alone. */
public final class ServerKeeper implements Closeable {
    private static final Logger LOG = LoggerFactory.getLogger(ServerKeeper.class);
    private static final int STARTS_BEFORE_DOUBT = 3;
    private static final Duration BETWEEN_DOUBTFUL_STARTS = Duration.ofSeconds(5);

    /** Puts the standby's recovery settings into its data directory. */
    public interface Preparation {
        void run() throws IOException;
    }

    private final Node node;
    private final PgServer server;
    private final ReceivedChain chain;
    private final Preparation preparation;
    private final TimelineSwitch timelines;
    private final SqlProbe sql;
    private volatile boolean started;
    private boolean promoting;
    private Map<String, String> target = Map.of();
    private final AtomicInteger startsWhilePromoting = new AtomicInteger();
    private Deadline nextStart = Deadline.now();
    private Map<String, Integer> limitsMet = Map.of();
    private volatile @Nullable Lsn replayed;
    private volatile Halt halt = Halt.NONE;
    private boolean droppedForeignTarget;

    public ServerKeeper(Node node, PgServer server, ReceivedChain chain, Replay replay, Preparation preparation) {
        this.node = node;
        this.server = server;
        this.chain = chain;
        this.preparation = preparation;
        timelines = new TimelineSwitch(node, server, replay);
        sql = new SqlProbe(server);
    }

    public Optional<Lsn> replayed() {
        return Optional.ofNullable(replayed);
    }

    /** What keeps the server from replaying, whatever WAL there is. */
    public Optional<Problem> obstacle() {
        if (startsWhilePromoting.get() > STARTS_BEFORE_DOUBT && !server.takesConnections()) {
            return Optional.of(Problem.critical(
                    "postgres_down",
                    "PostgreSQL stops again after every start",
                    "its log, " + server.logFile() + ", says why"));
        }
        return timelines.problem();
    }

    public boolean isStopped() {
        return started && !server.isRunning();
    }

    /** Whether the server has left recovery, or had got so far that it will at its next start. */
    public boolean hasLeftRecovery() throws IOException {
        return !server.hasStandbySignal()
                && newestTimeline() > chain.require().history().timeline();
    }

    public int newestTimeline() throws IOException {
        return ControlFile.read(server.pgdata()).newestTimeline();
    }

    /** Before the server is asked to promote. One that runs can be promoted even if this fails, as on a full disk. */
    public synchronized void forbidCrashRestart() {
        try {
            CrashRestart.forbid(server);
        } catch (IOException | Failure e) {
            LOG.warn(
                    "cannot turn restart_after_crash off for the promotion: {}",
                    Failure.of(e).what());
        }
    }

    public synchronized void allowCrashRestart() throws IOException {
        CrashRestart.allow(server);
    }

    /** Whether it was started without its signal, and so is writable on the old primary's timeline. */
    public boolean hasOpenedUnpromoted() throws IOException {
        return server.isWritable() && !hasLeftRecovery();
    }

    /** From now on the delay is ignored, and a server that is down is started whoever stopped it. */
    public synchronized void beginPromotion(Map<String, String> recoveryTarget) throws IOException {
        if (!target.equals(recoveryTarget)) {
            // Stopped first: without its delay, and with no target yet, it would run past the mistake.
            stopForRestart();
            target = recoveryTarget;
        }
        if (!promoting) {
            promoting = true;
            if (!node.settings().applyDelay().isZero()) {
                prepareRunningServer();
            }
        }
    }

    public synchronized void endPromotion() throws IOException {
        promoting = false;
        droppedForeignTarget = false;
        startsWhilePromoting.set(0);
        allowCrashRestart();
        prepareRunningServer();
    }

    /** A server keeps its recovery target until it restarts. */
    public synchronized void dropTarget() throws IOException {
        stopForRestart();
        target = Map.of();
    }

    /** Before the hook is first answered: a running server must go on seeing the timelines that it knows. */
    public synchronized void showKnownTimelines() throws IOException {
        timelines.showKnown();
    }

    /** The regular round. */
    public synchronized void tend() throws IOException {
        if (hasLeftRecovery()) {
            return;
        }
        boolean wasRunning = server.isRunning();
        boolean mayStart = timelines.step(chain.require(), promoting);
        if (wasRunning && !server.isRunning()) {
            started = false;
        }
        if (!started && server.isRunning()) {
            requireNeverOpened();
            // The agent's settings may have changed since this server was prepared.
            prepareRunningServer();
            started = true;
        }
        raiseLimitsIfNeeded();
        if (mayStart && (promoting || !started) && !server.isRunning() && nextStart.hasPassed()) {
            start();
        }
    }

    private void start() throws IOException {
        if (promoting) {
            startsWhilePromoting.incrementAndGet();
        }
        nextStart = Deadline.after(BETWEEN_DOUBTFUL_STARTS);
        if (!server.hasStandbySignal()) {
            requireNeverOpened();
            timelines.discardUnbornTimeline(chain.require().history().timeline());
        }
        prepare();
        RecoverySettings.raiseLimits(server);
        LOG.info("starting PostgreSQL in {}", server.pgdata());
        server.launch();
        started = true;
        if (startsWhilePromoting.get() <= STARTS_BEFORE_DOUBT) {
            nextStart = Deadline.now();
        }
    }

    /** Started without its signal, a server is writable on the primary's own timeline. */
    private void requireNeverOpened() throws IOException {
        ControlFile.State state = ControlFile.read(server.pgdata()).state();
        if (!server.hasStandbySignal()
                && state != ControlFile.State.ARCHIVE_RECOVERY
                && state != ControlFile.State.SHUT_DOWN_IN_RECOVERY) {
            throw new Failure(
                    "PostgreSQL in " + server.pgdata()
                            + " was started without standby.signal, so it is a standby no more",
                    "stop it and run `walferry rejoin --reseed`");
        }
    }

    private void stopForRestart() throws IOException {
        server.stop();
        started = false;
    }

    private void prepare() throws IOException {
        preparation.run();
        if (promoting) {
            Map<String, String> settings = new LinkedHashMap<>(target);
            settings.put("recovery_min_apply_delay", "0");
            AutoConf.update(server.pgdata(), settings, Set.of());
        }
    }

    /** Not one that was asked to promote: preparing it would take the request back. */
    private void prepareRunningServer() throws IOException {
        if (server.isRunning() && server.hasStandbySignal() && !server.hasPromoteSignal()) {
            Map<String, String> before = AutoConf.read(server.pgdata());
            prepare();
            if (!AutoConf.read(server.pgdata()).equals(before)) {
                server.reload();
            }
        }
    }

    /** The server notes the primary's limits in its control file, and then pauses or stops if its own are lower. */
    private void raiseLimitsIfNeeded() throws IOException {
        Map<String, Integer> limits = ControlFile.read(server.pgdata()).limits();
        if (started && !limits.equals(limitsMet)) {
            if (RecoverySettings.raiseLimits(server)) {
                LOG.info("restarting PostgreSQL with the primary's raised limits: {}", limits);
                stopForRestart();
            }
            limitsMet = limits;
        }
    }

    /** Brings the replayed position up to date. */
    public void measure() throws IOException, SQLException {
        ReplayPosition now = ReplayPosition.ask(sql);
        halt = now.halt();
        now.replayed().ifPresent(lsn -> replayed = lsn);
    }

    Halt halt() {
        return halt;
    }

    /** The one session that all regular questions share. */
    public SqlProbe sql() {
        return sql;
    }

    /** Puts back what someone has changed. */
    synchronized void restoreSettings() throws IOException {
        prepareRunningServer();
    }

    /** A paused server would never reach the end of the WAL. */
    public void resumeReplay() throws IOException {
        try {
            measure();
            if (halt == Halt.PAUSED || (halt == Halt.TARGET && !dropForeignTarget())) {
                sql.ask("SELECT CASE WHEN pg_is_wal_replay_paused() THEN pg_wal_replay_resume()::text END");
            }
        } catch (SQLException | Failure e) {
            LOG.debug("could not look for a pause", e);
        }
    }

    /** The server would open at a target that someone else gave it, short of its WAL. False if the target is ours. */
    private synchronized boolean dropForeignTarget() throws IOException {
        if (target.isEmpty() && !droppedForeignTarget) {
            droppedForeignTarget = true;
            LOG.info("restarting PostgreSQL without the recovery target that it was started with");
            stopForRestart();
        }
        return target.isEmpty();
    }

    @Override
    public void close() {
        sql.close();
    }
}
