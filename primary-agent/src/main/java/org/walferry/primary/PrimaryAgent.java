package org.walferry.primary;

import java.io.IOException;
import java.sql.SQLException;
import java.time.Duration;
import java.util.Comparator;
import java.util.Optional;
import org.walferry.core.Chore;
import org.walferry.core.Problems;
import org.walferry.core.Signal;
import org.walferry.core.agent.Agent;
import org.walferry.core.agent.Node;
import org.walferry.core.agent.Parts;
import org.walferry.core.home.Role;
import org.walferry.core.hook.HookServer;
import org.walferry.core.members.Member;
import org.walferry.core.pack.FrameSink;
import org.walferry.core.pgconfig.ServerSettings;
import org.walferry.core.pgconfig.SettingsCache;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.SqlProbe;
import org.walferry.core.settings.TailMode;
import org.walferry.core.status.Standing;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.WalName;
import org.walferry.primary.acknowledge.Acknowledger;
import org.walferry.primary.acknowledge.PackAhead;
import org.walferry.primary.backlog.Housekeeper;
import org.walferry.primary.ledger.Ledger;
import org.walferry.primary.server.ReplicationFeed;
import org.walferry.primary.server.ServerWatch;
import org.walferry.primary.server.SynchronousCommits;
import org.walferry.primary.server.WaitingCommits;
import org.walferry.primary.ship.Cargo;
import org.walferry.primary.ship.Links;
import org.walferry.primary.ship.Standby;
import org.walferry.primary.stepdown.Handover;
import org.walferry.primary.stepdown.Replacement;
import org.walferry.primary.wal.PgWal;
import org.walferry.primary.wal.ReadyFiles;
import org.walferry.primary.wal.WalSource;
import org.walferry.primary.wal.WritePosition;
import org.walferry.proto.v1.BackupOutcome;
import org.walferry.proto.v1.Description;
import org.walferry.proto.v1.Introduction;

/** Ships the server's WAL and tells it what is safe. It never starts PostgreSQL, except to undo a switchover. */
public final class PrimaryAgent implements Agent {
    private static final Duration ROUND = Duration.ofSeconds(1);
    private static final Duration SOON = Duration.ofMillis(200);
    private static final Duration ROUND_AT_REST = Duration.ofSeconds(2);
    private static final Duration NET = Duration.ofSeconds(5);

    private final Parts parts = new Parts();
    private final Node node;
    private final Cargo cargo;
    private final Links links;
    private final ServerWatch watch;
    private final SynchronousCommits commits;
    private final SettingsCache settings;
    private final WaitingCommits waitingCommits;
    private final ReplicationFeed feed;
    private final Acknowledger acknowledger;
    private final Housekeeper housekeeper;
    private final Handover handover;
    private final Replacement replacement;
    private final Backups backups;
    private final WalOffer offer;

    public PrimaryAgent(Node node) throws IOException, InterruptedException {
        this.node = node;
        try {
            PgServer server = node.home().server().orElseThrow();
            PgWal pgWal = new PgWal(server.pgdata(), node.archive().facts());
            ReadyFiles ready = parts.add(new ReadyFiles(server.pgdata(), node.segmentSize()));
            Ledger ledger = new Ledger(node.home().dir(), node.membership().roster(), node.name());
            cargo = new Cargo(
                    node,
                    server,
                    pgWal,
                    ready,
                    new WalSource(node, pgWal, ready),
                    new WritePosition(),
                    ledger,
                    new Signal());
            if (!cargo.isReplaced()) {
                cargo.source().enter(node.membership().roster().timeline());
            }
            ready.rescan();
            SqlProbe sql = parts.add(new SqlProbe(server));
            watch = new ServerWatch(cargo, sql);
            settings = new SettingsCache(server, sql);
            commits = new SynchronousCommits(cargo, sql, settings);
            links = parts.add(new Links(cargo, watch::openSegment));
            feed = new ReplicationFeed(cargo, links);
            waitingCommits = new WaitingCommits(cargo, sql, links, feed, commits);
            acknowledger = new Acknowledger(cargo, links);
            housekeeper = new Housekeeper(cargo, links, commits);
            handover = parts.add(new Handover(cargo, links));
            replacement = new Replacement(cargo);
            backups = new Backups(cargo, links);
            offer = new WalOffer(cargo);
            startWork();
        } catch (IOException | RuntimeException e) {
            parts.close();
            throw e;
        }
    }

    private void startWork() throws IOException, InterruptedException {
        Problems problems = node.problems();
        Signal rosterChanges = node.membership().changes();
        links.matchRoster();
        parts.add(new Chore("sql", this::round, problems, this::lookAtServer));
        parts.add(new HookServer(node.home().dir(), acknowledger));
        parts.add(new PackAhead(cargo, acknowledger));
        parts.add(new Chore("rescan", NET, problems, cargo.ready()::rescan));
        parts.add(new Chore(
                "roster", rosterChanges, () -> cargo.isReplaced() ? ROUND : NET, problems, this::followRoster));
        parts.add(new Chore(
                "switchover", rosterChanges, () -> handover.isPending() ? SOON : NET, problems, handover::resolve));
        parts.add(new Chore("bookkeeping", this::round, problems, housekeeper::round));
        parts.add(new Chore(
                "grace",
                cargo.ready().changes(),
                () -> cargo.ledger().isInGrace() ? SOON : NET,
                problems,
                housekeeper::endGraceIfCaughtUp));
        parts.add(
                new Chore("checkpoint", () -> watch.isTimelineNew() ? ROUND : NET, problems, watch::settleNewTimeline));
        parts.add(new Chore("backup", this::round, problems, backups::takeOwnIfDue));
        if (node.settings().tail() != TailMode.OFF) {
            parts.add(new Chore("replication", SOON, problems, feed::follow));
            parts.add(feed);
        }
    }

    /** Only the feed tells at once that the rest is over. */
    private Duration round() {
        return feed.isStreaming() && cargo.position().isAtRest() ? ROUND_AT_REST : ROUND;
    }

    private void lookAtServer() throws IOException, SQLException {
        watch.followTimeline();
        Optional<ServerSettings> inForce = settings.current();
        watch.look(inForce);
        commits.keep(inForce);
        waitingCommits.look(inForce);
        if (acknowledger.isArchiverAsleep()) {
            watch.wakeArchiver();
        }
        watch.wakeNewCheckpointer();
    }

    private void followRoster() throws IOException {
        links.matchRoster();
        if (cargo.isReplaced() && !handover.isPending() && node.home().node().role() == Role.PRIMARY) {
            cargo.ready().changes().fire();
            replacement.react();
        }
    }

    public Lsn stepDown(String candidate) throws IOException, InterruptedException, SQLException {
        try {
            return handover.stepDown(candidate);
        } finally {
            node.membership().changes().fire(); // The switchover now wants finishing or undoing.
        }
    }

    public BackupOutcome takeBackup() throws IOException, InterruptedException {
        if (cargo.isReplaced()) {
            throw Replacement.problem(node.membership().roster(), "").asFailure();
        }
        return backups.takeNow();
    }

    @Override
    public Standing standing() {
        Optional<Lsn> best = links.standbys().stream()
                .filter(standby -> standby.report().getSeeded() && !standby.isGivenUp())
                .flatMap(standby -> standby.durable().stream())
                .max(Comparator.naturalOrder());
        return new Standing(
                state(),
                cargo.ledger().book().timeline(),
                cargo.position().lastKnown().orElse(null),
                best.orElse(null),
                null,
                null,
                cargo.position().exposure(best),
                housekeeper.backlog(),
                null,
                links.standbys().stream().map(Standby::status).toList());
    }

    private String state() {
        if (handover.isPending()) {
            return "handing-over";
        }
        if (cargo.isReplaced()) {
            return "replaced";
        }
        if (cargo.ledger().isInGrace()) {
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
    public void describe(Member caller, Introduction introduction, Description.Builder description) throws IOException {
        links.noteCallFrom(caller);
        description.setHasPrimaryData(true);
        if (introduction.getPromoting() && !cargo.isReplaced()) {
            Lsn end = offer.extendToEndOfWal();
            description.setTimeline(cargo.source().history().timeline()).setEndLsn(end.value());
        }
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
