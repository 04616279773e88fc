package org.walferry.primary.stepdown;

import java.io.Closeable;
import java.io.IOException;
import java.sql.Connection;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.cluster.agent.Node;
import org.walferry.cluster.protocol.Answer;
import org.walferry.cluster.protocol.Effect;
import org.walferry.cluster.protocol.Event;
import org.walferry.cluster.protocol.RoleState;
import org.walferry.cluster.store.RoleMessages;
import org.walferry.core.Deadline;
import org.walferry.core.Failure;
import org.walferry.core.Problem;
import org.walferry.core.home.FormerPrimary;
import org.walferry.core.members.Member;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.Postmaster;
import org.walferry.core.postgres.Sql;
import org.walferry.core.status.PromotionReport;
import org.walferry.core.wal.ControlFile;
import org.walferry.core.wal.Lsn;
import org.walferry.primary.ship.Links;
import org.walferry.primary.ship.PrimaryContext;
import org.walferry.primary.ship.Standby;

/**
 * A switchover, from the side of the primary.
 *
 * <p>From the moment that the handover is stored, the server is started again only on the candidate's word that it
 * is neither taking over nor promoting. Before the candidate hears that it may promote, the data directory gets {@code
 * standby.signal}, so that nothing else can start it writable either.
 */
public final class Handover implements Closeable {
    private static final Logger LOG = LoggerFactory.getLogger(Handover.class);
    private static final String SUBJECT = "handover";
    private static final Duration CATCH_UP_LIMIT = Duration.ofSeconds(60);
    private static final Duration LAST_WAL_LIMIT = Duration.ofSeconds(20);

    private static final Duration TO_SETTLE = Duration.ofSeconds(4);
    private static final Duration USUAL_LIMIT = Duration.ofSeconds(30);

    /** What a server that is stopped on purpose, and a candidate that promotes, look like to the rest of the agent. */
    private static final Set<String> EXPECTED = Set.of(
            "postgres_down",
            "sql_failed",
            "commits_waiting",
            "too_few_copies",
            "tail_unavailable",
            "shipping_stalled",
            "standby_refuses",
            "standby_unreachable");

    private final PrimaryContext primary;
    private final Node node;
    private final PgServer server;
    private final Links links;
    private final HandoverFiles files;

    private final Deadline settledAt;

    /** Not a monitor: a thread that waits for one cannot be interrupted, and would hold up the agent's stop. */
    private final ReentrantLock turn = new ReentrantLock();

    private volatile Shutdown shutdown;
    private Deadline overdueAt;

    public Handover(PrimaryContext primary, Links links) throws IOException {
        this.primary = primary;
        this.node = primary.node();
        this.server = primary.server();
        this.links = links;
        files = new HandoverFiles(node.home(), server.pgdata());
        shutdown = Shutdown.withUnknownClients(server, node.clock());
        settledAt = node.clock().after(TO_SETTLE);
        overdueAt = node.clock().after(USUAL_LIMIT);
        setDownOnPurpose(isPending());
        if (isPending()) {
            LeftoverStop.killCommand(server);
        } else if (hasJustTakenOver()) {
            // The old primary takes a moment to become a standby.
            node.problems().expect(Set.of("commits_waiting", "too_few_copies"));
        }
    }

    private void setDownOnPurpose(boolean meant) {
        links.setHandingOver(meant);
        node.problems().expect(meant ? EXPECTED : Set.of());
    }

    private boolean hasJustTakenOver() throws IOException {
        return PromotionReport.newest(node.home().dir())
                .filter(report -> report.mode().equals("switchover")
                        && report.writableAt()
                                .plus(USUAL_LIMIT)
                                .isAfter(node.clock().now()))
                .isPresent();
    }

    public boolean isPending() {
        return node.roles().state().isDownOnPurpose();
    }

    /** Returns where the WAL ends, once the server has shut down and the candidate has all of it. */
    public Lsn stepDown(String candidate) throws IOException, InterruptedException, SQLException {
        turn.lockInterruptibly();
        try {
            return stopFor(candidate);
        } finally {
            turn.unlock();
        }
    }

    private Lsn stopFor(String candidate) throws IOException, InterruptedException, SQLException {
        Standby standby = links.standby(candidate).filter(Standby::isTaking).orElse(null);
        if (standby == null || isPending() || primary.isReplaced()) {
            throw new Failure(
                    "this primary is not shipping to " + candidate + " now", "see `walferry status` on " + node.name());
        }
        // Work done now is work that the shutdown need not do while writes are paused.
        try (Connection session = server.connect()) {
            session.setNetworkTimeout(Runnable::run, 0);
            Sql.execute(session, "CHECKPOINT");
        }
        if (!primary.ready()
                .changes()
                .await(() -> standby.next() >= primary.ready().completeBefore() - 1, CATCH_UP_LIMIT)) {
            throw new Failure(candidate + " is too far behind", "try again when it has caught up");
        }
        ShutdownOutlook outlook = ShutdownOutlook.of(node.home());
        shutdown = new Shutdown(server, node.clock(), outlook.agentsWalsenders(), outlook::nameOf);
        node.roles().report(new Event.StepDownAsked(standby.member()));
        overdueAt = node.clock().after(USUAL_LIMIT);
        setDownOnPurpose(true);
        LOG.info("stopping PostgreSQL, for {} to take over", candidate);
        Optional<Long> postmaster = server.postmaster().map(Postmaster::pid);
        try {
            shutdown.awaitLastCheckpoint(
                    () -> node.problems().setIf(SUBJECT, overdueAt.hasPassed(), shutdown::slowness));
        } catch (IOException | InterruptedException | RuntimeException e) {
            shutdown.close();
            shutdown = Shutdown.withUnknownClients(server, node.clock());
            throw e;
        }
        files.barWrites();
        boolean startedAgain = server.postmaster()
                .filter(running -> !postmaster.equals(Optional.of(running.pid())))
                .isPresent();
        ControlFile control = primary.pgWal().control();
        if (control.state() != ControlFile.State.SHUT_DOWN || startedAgain) {
            throw new Failure(
                    "PostgreSQL did not shut down cleanly, or was started again",
                    "see its log; pg_stop_command must stop it for good");
        }
        primary.ready().rescan();
        Lsn end = primary.pgWal()
                .endFrom(
                        node.segmentSize().numberOf(control.checkpoint()),
                        primary.source().history());
        if (!end.isAfter(control.checkpoint())) {
            throw new Failure("the shutdown checkpoint cannot be read from pg_wal", "check that disk");
        }
        primary.position().offer(end);
        if (!primary.confirmations()
                .changes()
                .await(
                        () -> standby.durable()
                                .filter(held -> !held.isBefore(end))
                                .isPresent(),
                        LAST_WAL_LIMIT)) {
            throw new Failure("the last WAL did not reach " + candidate, "check the link, and that standby's disk");
        }
        return end;
    }

    /** Finishes or undoes a switchover, according to what the candidate did. */
    public void resolve() throws IOException, InterruptedException {
        turn.lockInterruptibly();
        try {
            observe();
        } finally {
            turn.unlock();
        }
    }

    private void observe() throws IOException, InterruptedException {
        if (!isPending()) {
            if (settledAt.hasPassed()) {
                setDownOnPurpose(false);
            }
            node.problems().clear(SUBJECT);
            return;
        }
        Member candidate =
                node.roles().state().role() instanceof RoleState.HandingOver handover && !primary.isReplaced()
                        ? node.roles().roster().member(handover.candidate()).orElse(null)
                        : null;
        Answer answer = candidate == null ? null : ask(candidate);
        List<Effect> effects = node.roles().report(new Event.HandoverObserved(answer));
        node.problems()
                .set(
                        SUBJECT,
                        Optional.ofNullable(candidate)
                                .filter(it -> answer != null && effects.isEmpty() && overdueAt.hasPassed())
                                .map(it -> overdue(it.name())));
        for (Effect effect : effects) {
            if (effect instanceof Effect.BecomeStandby) {
                becomeStandby();
            } else if (effect instanceof Effect.ResumePrimary) {
                rollBack();
            }
        }
    }

    private @Nullable Answer ask(Member candidate) throws IOException, InterruptedException {
        try {
            return RoleMessages.answer(candidate, node.peers().describe(candidate));
        } catch (Failure e) {
            LOG.debug("{} does not say whether it took over", candidate.name(), e);
            return null;
        }
    }

    private static Problem overdue(String candidate) {
        return Problem.critical(
                "switchover_unfinished",
                "PostgreSQL was stopped for " + candidate + " to take over, which that has not done yet",
                "`walferry status` on " + candidate
                        + " says what it waits for; if it cannot go on, stop its agent and its PostgreSQL, and run `walferry remove "
                        + candidate + "` here");
    }

    /** The standby agent adopts the directory, and says so if it cannot follow. */
    private void becomeStandby() throws IOException, InterruptedException {
        if (!files.areWritesBarred()) {
            // The stop never ended, so this was a failover: the process's driver finds this node replaced.
            return;
        }
        shutdown.finish(ShutdownOutlook.archiverPatience(node.home()));
        UnarchivedFiles.report(server, node.archive().facts());
        files.becomeStandby(node.archive(), FormerPrimary.of(primary.pgWal().control()));
        LOG.info(
                "{} has taken over; this node becomes its standby",
                node.roles().roster().primary());
        node.roles().report(new Event.HandedOver());
    }

    private void rollBack() throws IOException, InterruptedException {
        LOG.warn("the switchover was called off; starting PostgreSQL again as the primary");
        // If that fails, the server is no longer down on purpose.
        setDownOnPurpose(false);
        if (LeftoverStop.isQueuedInSystemd(server) || server.isStopping() || files.areWritesBarred()) {
            // The archiver takes up its files again after the start.
            shutdown.finish(Duration.ZERO);
        }
        // The wait may have been long enough for a successor.
        if (!primary.isReplaced()) {
            files.allowWrites();
            server.launch();
            node.roles().report(new Event.Resumed());
        }
    }

    @Override
    public void close() {
        shutdown.close();
    }
}
