package org.walferry.standby.server;

import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Files;
import java.sql.SQLException;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.cluster.agent.Node;
import org.walferry.cluster.protocol.MemberState;
import org.walferry.cluster.protocol.RoleState;
import org.walferry.core.Failure;
import org.walferry.core.Problem;
import org.walferry.core.postgres.AutoConf;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.SqlProbe;
import org.walferry.core.settings.WhenReplaced;
import org.walferry.core.wal.ControlFile;
import org.walferry.core.wal.Lsn;
import org.walferry.recovery.replay.Replay;
import org.walferry.standby.receive.ReceivedChain;
import org.walferry.standby.server.ReplayPosition.Halt;

/** Starts the standby's server once, and restarts it only for a reason. An operator who stops it is left alone. */
public final class ServerKeeper implements Closeable {
    private static final Logger LOG = LoggerFactory.getLogger(ServerKeeper.class);

    /** No promotion waits longer for SQL. */
    private static final Duration SQL_PATIENCE = Duration.ofSeconds(3);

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
    private final Outage outage;
    private volatile boolean started;
    private volatile boolean promoting;
    private Map<String, String> target = Map.of();
    private final ServerStarter starter;
    private final RunningLimits limits;
    private volatile @Nullable Lsn replayed;
    private volatile int followedWithoutSignal;
    private volatile Halt halt = Halt.NONE;
    private boolean droppedForeignTarget;
    private boolean restartedStalled;

    /** {@code followedAtStart} is the chain's timeline from before this agent let any primary in. */
    public ServerKeeper(
            Node node,
            PgServer server,
            ReceivedChain chain,
            int followedAtStart,
            TimelineSwitch timelines,
            Preparation preparation) {
        this.node = node;
        this.server = server;
        this.chain = chain;
        this.preparation = preparation;
        this.timelines = timelines;
        sql = new SqlProbe(server, SQL_PATIENCE);
        outage = new Outage(server);
        starter = new ServerStarter(server, outage, node.clock());
        followedWithoutSignal = followedAtStart;
        limits = new RunningLimits(server, sql);
    }

    public Optional<Lsn> replayed() {
        return Optional.ofNullable(replayed);
    }

    /** What keeps the server from replaying, whatever WAL there is. */
    public Optional<Problem> obstacle() {
        if (starter.keepsStopping()) {
            return Optional.of(outage.repeated());
        }
        return timelines.problem();
    }

    /** For a server that {@link #isStopped}. */
    public Problem whyStopped() {
        return outage.lasting();
    }

    boolean isPromoting() {
        return promoting;
    }

    public boolean isStopped() {
        return started && !server.isRunning();
    }

    /** Whether the server has left recovery, or had got so far that it will at its next start. */
    public boolean hasLeftRecovery() throws IOException {
        if (server.hasStandbySignal()) {
            followedWithoutSignal = Integer.MAX_VALUE;
            return false;
        }
        // One that opened while the agent was down may have taken the number that the chain has followed since.
        return newestTimeline()
                > Math.min(followedWithoutSignal, chain.require().history().timeline());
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

    /** Clears what a promotion has left in a server that accepts writes. */
    public synchronized void completePromotion() throws IOException {
        CrashRestart.allow(server);
        timelines.discardPlaceholdersAbove(0);
        // A server that was asked twice removes the file only once.
        Files.deleteIfExists(server.pgdata().resolve(Replay.PROMOTE_SIGNAL));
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
        restartedStalled = false;
        starter.endPromotion();
        timelines.discardPlaceholdersAbove(chain.require().history().timeline());
        CrashRestart.allow(server);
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
        stopIfSecondWriter();
        outage.noteLog();
        boolean wasRunning = server.isRunning();
        boolean mayStart = timelines.step(chain.require(), promoting);
        if (wasRunning && !server.isRunning()) {
            started = false;
        }
        if (!started && server.isRunning()) {
            starter.requireNeverOpened();
            // The agent's settings may have changed since this server was prepared.
            prepareRunningServer();
            started = true;
        }
        if (started && limits.needRestart()) {
            stopForRestart();
        }
        if (mayStart && (promoting || !started) && !server.isRunning()) {
            started |= starter.start(promoting, this::prepareStart);
        } else {
            starter.forgetFailure();
        }
    }

    /** As after a rollback of the data directory to its time as a primary's. The starter then refuses it, and says why. */
    private void stopIfSecondWriter() throws IOException {
        MemberState state = node.roles().state();
        if (state.role() instanceof RoleState.Standby
                && state.policy().whenReplaced() != WhenReplaced.KEEP
                && !server.hasStandbySignal()
                && hasOpenedUnpromoted()) {
            LOG.warn("stopping PostgreSQL, since it accepts writes and this node is a standby");
            server.stopImmediately();
            started = false;
        }
    }

    /** Why the last start failed, while the server is still to be started. */
    public Optional<Failure> startFailure() {
        return starter.failure();
    }

    private void prepareStart() throws IOException {
        if (!server.hasStandbySignal()) {
            timelines.discardUnbornTimeline(chain.require().history().timeline());
        }
        timelines.discardPlaceholdersAbove(chain.require().history().timeline());
        prepare();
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

    /** Brings the replayed position up to date. While the server gives no answer, the last one stands. */
    public void measure() throws IOException, SQLException {
        try {
            askPosition();
        } catch (SqlProbe.Unanswered e) {
            LOG.trace("the replay watch looks into this", e);
        }
    }

    void askPosition() throws IOException, SQLException {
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
            askPosition();
            if (halt == Halt.PAUSED || (halt == Halt.TARGET && !dropForeignTarget())) {
                sql.ask("SELECT CASE WHEN pg_is_wal_replay_paused() THEN pg_wal_replay_resume()::text END");
            }
        } catch (SQLException | Failure e) {
            LOG.debug("could not look for a pause", e);
        }
    }

    /** A promotion's last resort: without SQL, nothing else ends a pause, or a background worker's lock. */
    synchronized void restartStalledServer() throws IOException {
        if (!restartedStalled && server.hasStandbySignal()) {
            restartedStalled = true;
            LOG.info("restarting PostgreSQL, since replay stands still and SQL gets no answer");
            stopForRestart();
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
