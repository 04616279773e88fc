package org.walferry.standby;

import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.sql.SQLException;
import java.time.Duration;
import java.util.Optional;
import org.walferry.cluster.agent.Node;
import org.walferry.cluster.agent.Parts;
import org.walferry.cluster.protocol.Decision;
import org.walferry.core.BackgroundTask;
import org.walferry.core.Signal;
import org.walferry.core.disk.DirectoryWatch;
import org.walferry.core.disk.Durable;
import org.walferry.core.hook.HookServer;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.SqlProbe;
import org.walferry.core.settings.ReplayMode;
import org.walferry.core.wal.ControlFile;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.SegmentSize;
import org.walferry.recovery.layout.Destination;
import org.walferry.recovery.layout.RecoverySettings;
import org.walferry.recovery.layout.TablespaceGuard;
import org.walferry.recovery.plan.StandbyTarget;
import org.walferry.recovery.replay.LiveStream;
import org.walferry.recovery.replay.Replay;
import org.walferry.recovery.target.Target;
import org.walferry.standby.live.LiveReplay;
import org.walferry.standby.live.ReplayNews;
import org.walferry.standby.promote.PromoteSignalWatch;
import org.walferry.standby.promote.Promotion;
import org.walferry.standby.promote.Switchover;
import org.walferry.standby.receive.ReceivedChain;
import org.walferry.standby.server.CrashRestart;
import org.walferry.standby.server.ReplayWatch;
import org.walferry.standby.server.ServerKeeper;
import org.walferry.standby.server.StandbySettingsWatch;
import org.walferry.standby.server.TimelineSwitch;

/** The parts of a standby agent that exist only once it has a data directory. */
final class Replica implements Closeable {
    private static final Duration ROUND = Duration.ofSeconds(1);
    private static final Duration ROUND_AT_REST = Duration.ofSeconds(2);

    private static final Duration WHILE_PROMOTING = Duration.ofMillis(100);

    private final Parts parts = new Parts();
    private final Node node;
    private final PgServer server;
    private final ReceivedChain chain;
    private final Optional<LiveReplay> live;
    private final Replay replay;
    private final TimelineSwitch timelines;
    private final ServerKeeper keeper;
    private final Promotion promotion;
    private final Switchover switchover;

    Replica(Node node, PgServer server, ReceivedChain chain, int followedAtStart, Signal changes, ReplayNews news)
            throws IOException, InterruptedException {
        this.node = node;
        this.server = server;
        this.chain = chain;
        try {
            TablespaceGuard tablespaces = new Destination(
                            server.pgdata(), node.home().node().tablespaces(), false)
                    .guard(node.archive().facts());
            live = node.settings().replay() == ReplayMode.LIVE
                    ? Optional.of(parts.add(new LiveReplay(node, server, chain, tablespaces, news)))
                    : Optional.empty();
            WalRepair repair = new WalRepair(node, chain, live.isPresent() ? live.get() : LiveStream.NONE);
            replay = parts.add(new Replay(node.archive(), server, tablespaces, repair, changes, node.clock()));
            timelines = new TimelineSwitch(node, server, replay, live);
            keeper = parts.add(new ServerKeeper(node, server, chain, followedAtStart, timelines, this::prepare));
            ReplayWatch watch = new ReplayWatch(node, server, replay, keeper);
            promotion = parts.add(new Promotion(node, server, chain, replay, keeper, watch, changes));
            switchover = new Switchover(node, server, chain, replay, keeper, promotion);
            keeper.showKnownTimelines();
            PromoteSignalWatch signals = parts.add(new PromoteSignalWatch(server.pgdata(), () -> {
                replay.notePromoteSignal();
                promotion.orders().fire();
            }));
            parts.add(new HookServer(node.home().dir(), request -> {
                if (live.isPresent()) {
                    signals.catchUp();
                }
                return replay.answer(request);
            }));
            parts.add(new BackgroundTask("postgres", chain.milestones(), this::round, node.problems(), this::tend));
            StandbySettingsWatch settings = new StandbySettingsWatch(node, server, keeper.sql());
            parts.add(new BackgroundTask(
                    "sql",
                    promotion.orders(),
                    () -> isTakingOver() ? WHILE_PROMOTING : round(),
                    node.problems(),
                    () -> {
                        try {
                            watch.look(isTakingOver());
                            settings.look(isTakingOver());
                        } catch (SqlProbe.Unanswered e) {
                            watch.lookWithoutSql(isTakingOver());
                        }
                    }));

            parts.add(new BackgroundTask("mend", ROUND.multipliedBy(3), node.problems(), repair::tryAgain));

            Path trigger = node.settings().triggerFile();
            Durable.createDirectories(Durable.parentOf(trigger));
            parts.add(DirectoryWatch.start(Durable.parentOf(trigger), name -> {
                if (trigger.endsWith(name)) {
                    promotion.orders().fire();
                }
            }));
            parts.add(new BackgroundTask("promote", promotion.orders(), ROUND, node.problems(), promotion::step));
        } catch (IOException | RuntimeException e) {
            parts.close();
            throw e;
        }
    }

    private void prepare() throws IOException {
        RecoverySettings.prepareStandby(server, node.home());
        Optional<Decision> decision = node.roles().state().decision();
        if (decision.isEmpty()) {
            CrashRestart.removeOurLine(server);
        } else if (decision.get().mode() == Decision.Mode.SWITCHOVER) {
            // A switchover grants no grace, so with tail = sync not even the first commit may be confirmed alone.
            Switchover.keepCommitsSynchronous(node.settings(), server);
        }
    }

    private boolean isTakingOver() {
        return switchover.isUnderWay() || promotion.isDecided();
    }

    private Duration round() {
        return replay.isCaughtUp() && !promotion.isDecided() ? ROUND_AT_REST : ROUND;
    }

    private void tend() throws IOException {
        live.ifPresent(LiveReplay::review);
        node.problems().set("replay", replay.obstacle().or(keeper::obstacle));
        if (!promotion.hasTarget()) {
            keeper.tend();
        }
        node.problems().setIf("server", keeper.isStopped() && !promotion.isDecided(), keeper::whyStopped);
    }

    String state() {
        if (promotion.isDecided()) {
            return "promoting";
        }
        if (!server.isRunning()) {
            return keeper.isStopped() ? "postgres-down" : "starting";
        }
        return server.takesConnections() ? "replaying" : "starting";
    }

    /** False for a server that is past the fork. */
    boolean followsPrimary() {
        return timelines.problem().isEmpty();
    }

    boolean isCaughtUp() {
        return replay.isCaughtUp() && server.isRunning();
    }

    Optional<Lsn> replayed() {
        return keeper.replayed();
    }

    /** Refuses a target at which the server cannot stop any more, or not yet. Returns the one to give PostgreSQL. */
    Target requireAhead(Target target) throws IOException, SQLException {
        ControlFile control = ControlFile.read(server.pgdata());
        keeper.measure();
        Lsn replayed = Lsn.max(control.minRecoveryPoint(), keeper.replayed().orElse(Lsn.ZERO));
        // The measure is stale while the server answers no SQL, but it has replayed all before the file that it has.
        replayed = Lsn.max(replayed, startOfLastOffered());
        return StandbyTarget.requireAhead(node.archive(), chain.require(), control.redo(), replayed, target);
    }

    private Lsn startOfLastOffered() {
        SegmentSize size = node.segmentSize();
        return replay.lastOffered()
                .filter(last -> server.takesConnections() && keeper.sql().isUnanswered())
                .map(last -> size.startOf(size.numberOf(last)))
                .orElse(Lsn.ZERO);
    }

    Promotion promotion() {
        return promotion;
    }

    Switchover switchover() {
        return switchover;
    }

    @Override
    public void close() {
        parts.close();
    }
}
