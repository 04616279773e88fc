package org.walferry.primary;

import java.io.IOException;
import java.sql.SQLException;
import java.time.Duration;
import java.util.Comparator;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import org.walferry.cluster.agent.Agent;
import org.walferry.cluster.agent.Node;
import org.walferry.cluster.agent.Parts;
import org.walferry.cluster.lease.LeaseLook;
import org.walferry.cluster.protocol.WalPosition;
import org.walferry.core.BackgroundTask;
import org.walferry.core.Failure;
import org.walferry.core.Problems;
import org.walferry.core.Signal;
import org.walferry.core.compression.FrameSink;
import org.walferry.core.hook.HookServer;
import org.walferry.core.members.Member;
import org.walferry.core.pgconfig.ServerSettings;
import org.walferry.core.pgconfig.SettingsCache;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.SqlProbe;
import org.walferry.core.settings.TailMode;
import org.walferry.core.status.AgentStatus;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.WalName;
import org.walferry.primary.acknowledge.Acknowledger;
import org.walferry.primary.acknowledge.CompressAhead;
import org.walferry.primary.backlog.BacklogMonitor;
import org.walferry.primary.ledger.Ledger;
import org.walferry.primary.server.ReplicationFeed;
import org.walferry.primary.server.RollbackCheck;
import org.walferry.primary.server.ServerWatch;
import org.walferry.primary.server.SynchronousCommits;
import org.walferry.primary.server.WaitingCommits;
import org.walferry.primary.ship.Confirmations;
import org.walferry.primary.ship.Links;
import org.walferry.primary.ship.PrimaryContext;
import org.walferry.primary.ship.Standby;
import org.walferry.primary.stepdown.Handover;
import org.walferry.primary.wal.PgWal;
import org.walferry.primary.wal.ReadyFiles;
import org.walferry.primary.wal.WalSource;
import org.walferry.primary.wal.WritePosition;
import org.walferry.proto.v1.BackupOutcome;

/** Ships the server's WAL and tells it what is safe. It never starts PostgreSQL, except to undo a switchover. */
public final class PrimaryAgent implements Agent {
    private static final Duration ROUND = Duration.ofSeconds(1);
    private static final Duration SOON = Duration.ofMillis(200);
    private static final Duration ROUND_AT_REST = Duration.ofSeconds(2);
    private static final Duration NET = Duration.ofSeconds(5);

    private final Parts parts = new Parts();
    private final Node node;
    private final PrimaryContext primary;
    private final Links links;
    private final ServerWatch watch;
    private final SynchronousCommits commits;
    private final SettingsCache settings;
    private final WaitingCommits waitingCommits;
    private final ReplicationFeed feed;
    private final Acknowledger acknowledger;
    private final BacklogMonitor backlogMonitor;
    private final Handover handover;
    private final Backups backups;
    private final WalOffer offer;
    private final RollbackCheck rollback;

    /** @param restart has this agent replaced by a new one */
    public PrimaryAgent(Node node, Runnable restart) throws IOException, InterruptedException {
        this.node = node;
        try {
            PgServer server = node.home().server().orElseThrow();
            PgWal pgWal = new PgWal(server.pgdata(), node.archive().facts());
            ReadyFiles ready = parts.add(new ReadyFiles(server.pgdata(), node.segmentSize()));
            Ledger ledger = new Ledger(node.home().dir(), node.roles().roster(), node.name(), node.clock());
            primary = new PrimaryContext(
                    node,
                    server,
                    pgWal,
                    ready,
                    new WalSource(node, pgWal, ready),
                    new WritePosition(node.clock()),
                    ledger,
                    new Confirmations());
            SqlProbe sql = parts.add(new SqlProbe(server));
            rollback = new RollbackCheck(primary, sql, restart);
            if (!primary.isReplaced()) {
                rollback.setAsideWhatDiffers();
                primary.source().enter(node.roles().roster().timeline());
            }
            ready.rescan();
            watch = new ServerWatch(primary, sql);
            settings = new SettingsCache(server, sql);
            commits = new SynchronousCommits(primary, sql, settings);
            links = parts.add(new Links(primary, watch::openSegment));
            feed = new ReplicationFeed(primary, links, rollback);
            waitingCommits = new WaitingCommits(primary, sql, links, feed, commits);
            acknowledger = new Acknowledger(primary, links);
            backlogMonitor = new BacklogMonitor(primary, links, commits);
            handover = parts.add(new Handover(primary, links));
            backups = new Backups(primary, links);
            offer = new WalOffer(primary);
            startWork();
        } catch (IOException | RuntimeException e) {
            parts.close();
            throw e;
        }
    }

    private void startWork() throws IOException, InterruptedException {
        Problems problems = node.problems();
        Signal rosterChanges = node.roles().changes();
        links.matchRoster();
        parts.add(new BackgroundTask("sql", this::round, problems, this::lookAtServer));
        parts.add(new HookServer(node.home().dir(), acknowledger));
        parts.add(new CompressAhead(primary, acknowledger));
        parts.add(new BackgroundTask("rescan", NET, problems, primary.ready()::rescan));
        parts.add(new BackgroundTask(
                "roster", rosterChanges, () -> primary.isReplaced() ? ROUND : NET, problems, this::followRoster));
        parts.add(new BackgroundTask(
                "switchover", rosterChanges, () -> handover.isPending() ? SOON : NET, problems, handover::resolve));
        parts.add(new BackgroundTask("bookkeeping", this::round, problems, backlogMonitor::round));
        parts.add(new BackgroundTask(
                "grace",
                primary.ready().changes(),
                () -> primary.isInGrace() ? SOON : NET,
                problems,
                backlogMonitor::endGraceIfCaughtUp));
        parts.add(new BackgroundTask(
                "checkpoint", () -> watch.isTimelineNew() ? ROUND : NET, problems, watch::settleNewTimeline));
        parts.add(new BackgroundTask("backup", this::round, problems, backups::takeOwnIfDue));
        if (rollback.report()) {
            parts.add(new BackgroundTask("aside", NET, problems, rollback::report));
        }
        if (node.settings().tail() != TailMode.OFF) {
            parts.add(new BackgroundTask("replication", SOON, problems, feed::follow));
            parts.add(feed);
        }
    }

    /** Only the feed tells at once that the rest has ended. */
    private Duration round() {
        return feed.isStreaming() && primary.position().isAtRest() ? ROUND_AT_REST : ROUND;
    }

    private void lookAtServer() throws IOException, SQLException {
        watch.followTimeline();
        Optional<ServerSettings> inForce = settings.current();
        if (inForce.isPresent()) {
            rollback.look();
        }
        watch.look(inForce);
        commits.keep(inForce);
        waitingCommits.look(inForce);
        if (acknowledger.isArchiverAsleep()) {
            watch.wakeArchiver();
        }
        watch.wakeNewCheckpointer();
    }

    private void followRoster() {
        links.matchRoster();
        primary.confirmations().fire();
        if (primary.isReplaced()) {
            primary.ready().changes().fire();
        }
    }

    public Lsn stepDown(String candidate) throws IOException, InterruptedException, SQLException {
        try {
            return handover.stepDown(candidate);
        } finally {
            node.roles().changes().fire(); // The switchover now wants finishing or undoing.
        }
    }

    public BackupOutcome takeBackup() throws IOException, InterruptedException {
        if (primary.isReplaced()) {
            throw node.roles()
                    .advice()
                    .map(advice -> advice.problem().asFailure())
                    .orElse(new Failure("this node is changing its role", "try again in a moment"));
        }
        return backups.takeNow();
    }

    @Override
    public AgentStatus standing() {
        Optional<Lsn> best = links.standbys().stream()
                .filter(standby -> standby.report().getSeeded() && !standby.isGivenUp())
                .flatMap(standby -> standby.durable().stream())
                .max(Comparator.naturalOrder());
        return new AgentStatus(
                state(),
                primary.ledger().book().timeline(),
                primary.position().lastKnown().orElse(null),
                best.orElse(null),
                null,
                null,
                primary.position().exposure(best),
                backlogMonitor.backlog(),
                null,
                links.standbys().stream().map(Standby::status).toList());
    }

    /** How far the standbys are, for the choice of candidates. One whose lag is older than this agent is left out. */
    public LeaseLook.Shipped shipped() {
        boolean countsTail = node.settings().failover().countsTail();
        Map<String, LeaseLook.Copy> copies = new HashMap<>();
        Optional<Lsn> written = primary.position().current();
        for (Standby standby : links.standbys()) {
            Lsn durable = standby.durable().orElse(null);
            if (durable == null) {
                continue;
            }
            written = written.map(end -> Lsn.max(end, durable));
            Lsn enough = countsTail
                    ? durable
                    : node.segmentSize().startOf(standby.next() + 1).plus(-1);
            if (standby.isTaking()
                    && standby.report().getSeeded()
                    && primary.position().wasFollowedFrom(enough)) {
                copies.put(
                        standby.name(),
                        new LeaseLook.Copy(
                                durable,
                                primary.position().ageOfFirstAfter(enough).toMillis()));
            }
        }
        return new LeaseLook.Shipped(written.orElse(null), copies);
    }

    private String state() {
        if (handover.isPending()) {
            return "handing-over";
        }
        if (node.roles().state().isFenced()) {
            return "fenced";
        }
        if (node.roles().state().decision().isPresent()) {
            return "promoting";
        }
        if (primary.isReplaced()) {
            return "replaced";
        }
        if (primary.isInGrace()) {
            return "alone";
        }
        return standbysTaking() < acknowledger.requiredCopies() || waitingCommits.areReported()
                ? "waiting"
                : "shipping";
    }

    private long standbysTaking() {
        return links.standbys().stream().filter(Standby::isTaking).count();
    }

    @Override
    public Optional<WalPosition> offer(Member caller, boolean promoting) throws IOException {
        links.noteCallFrom(caller);
        return promoting && !primary.isReplaced()
                ? Optional.of(new WalPosition(primary.source().history().timeline(), offer.extendToEndOfWal()))
                : Optional.empty();
    }

    @Override
    public void serve(WalName name, boolean allowPartial, FrameSink sink) throws IOException {
        offer.serve(name, allowPartial, sink);
    }

    @Override
    public void close() {
        parts.close();
    }
}
