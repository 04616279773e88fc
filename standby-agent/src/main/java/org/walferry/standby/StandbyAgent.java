package org.walferry.standby;

import io.grpc.stub.StreamObserver;
import java.io.IOException;
import java.nio.file.NoSuchFileException;
import java.sql.SQLException;
import java.time.Duration;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.cluster.agent.Agent;
import org.walferry.cluster.agent.Node;
import org.walferry.cluster.agent.Parts;
import org.walferry.cluster.contact.PrimaryContact;
import org.walferry.cluster.protocol.Decision;
import org.walferry.cluster.protocol.Event;
import org.walferry.cluster.protocol.WalPosition;
import org.walferry.cluster.store.RoleMessages;
import org.walferry.core.BackgroundTask;
import org.walferry.core.Failure;
import org.walferry.core.Problem;
import org.walferry.core.Signal;
import org.walferry.core.archive.ChainMark;
import org.walferry.core.archive.TailFile;
import org.walferry.core.compression.DamagedFileException;
import org.walferry.core.compression.FrameSink;
import org.walferry.core.home.FormerPrimary;
import org.walferry.core.link.Wire;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;
import org.walferry.core.members.Term;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.settings.ReplayMode;
import org.walferry.core.status.AgentStatus;
import org.walferry.core.status.LagClock;
import org.walferry.core.status.PromotionReport;
import org.walferry.core.status.Status;
import org.walferry.core.systemd.ClusterRegistration;
import org.walferry.core.wal.ControlFile;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalName;
import org.walferry.core.wal.WalName.History;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.proto.v1.ReplayInterest;
import org.walferry.proto.v1.ReplayProgress;
import org.walferry.proto.v1.StandbyReport;
import org.walferry.recovery.layout.DataDirectory;
import org.walferry.recovery.layout.RecoverySettings;
import org.walferry.recovery.replay.Received;
import org.walferry.recovery.replay.TriggerFile;
import org.walferry.recovery.target.Target;
import org.walferry.standby.live.ReplayNews;
import org.walferry.standby.promote.Promotion;
import org.walferry.standby.promote.Switchover;
import org.walferry.standby.receive.BackupIntake;
import org.walferry.standby.receive.ReceivedChain;
import org.walferry.standby.receive.ShippingService;
import org.walferry.standby.seed.Seeder;
import org.walferry.standby.server.RestartSegment;

/** Receives WAL and, unless the node is archive-only, keeps its server replaying it. */
public final class StandbyAgent implements Agent, ShippingService.Standby {
    private static final Logger LOG = LoggerFactory.getLogger(StandbyAgent.class);
    private static final Duration ROUND = Duration.ofSeconds(1);
    private static final Duration BETWEEN_CALLS = Duration.ofSeconds(5);
    private static final Duration FOR_THE_PRIMARY = Duration.ofSeconds(2);

    private final Parts parts = new Parts();
    private final Signal changes = new Signal();
    private final ReplayNews news = parts.add(new ReplayNews());
    private final LagClock arrivals;
    private final Node node;
    private final Optional<PgServer> server;
    private final ReceivedChain chain;
    private final int followedAtStart;
    private final PrimaryContact contact;
    private final BackupIntake backups;
    private final Seeder seeder;
    private final PeerWatch peerWatch;
    private final ProblemWatch problemWatch;
    private final TriggerFile trigger;
    private volatile @Nullable Replica replica;

    public StandbyAgent(Node node) throws IOException {
        this.node = node;
        arrivals = new LagClock(node.clock()::nanos);
        try {
            server = node.home().server();
            trigger = new TriggerFile(node.settings().triggerFile());
            chain = parts.add(openChain());
            followedAtStart = chain.isSeeded() ? chain.require().history().timeline() : Integer.MAX_VALUE;
            contact = new PrimaryContact(node.home().dir(), node.clock());
            backups = new BackupIntake(node, chain.milestones());
            seeder = new Seeder(node, server, chain, backups);
            peerWatch = new PeerWatch(node);
            problemWatch = new ProblemWatch(node, chain, contact, peerWatch, server.isEmpty());
            parts.add(this::closeReplica);
            parts.add(new BackgroundTask(
                    "seed",
                    chain.milestones(),
                    () -> replica == null ? ROUND : BETWEEN_CALLS,
                    node.problems(),
                    this::comeUp));
            parts.add(new BackgroundTask("watch", ROUND.multipliedBy(2), node.problems(), this::watch));
            parts.add(node.port().offer(new ShippingService(node, chain, contact, backups, this)));
        } catch (IOException | RuntimeException e) {
            parts.close();
            throw e;
        }
    }

    /** The chain cannot be read without its timeline's history, and no primary is let in to send that again before it is. */
    private ReceivedChain openChain() throws IOException {
        try {
            return new ReceivedChain(node.archive(), changes);
        } catch (DamagedFileException | NoSuchFileException e) {
            int timeline =
                    ChainMark.read(node.archive()).map(ChainMark::timeline).orElse(1);
            if (timeline == 1 || !node.peers().refetch(new History(timeline), node.archive())) {
                throw e;
            }
            return new ReceivedChain(node.archive(), changes);
        }
    }

    private void comeUp() throws IOException, InterruptedException {
        if (!chain.isSeeded()) {
            if (FormerPrimary.isRemembered(node.home()) && server.orElseThrow().isWritable()) {
                node.roles().report(new Event.OpenedBeforeFollowing());
                return;
            }
            trigger.setAside();
            if (!seeder.layOut()) {
                return;
            }
            if (server.isPresent()) {
                RecoverySettings.prepareStandby(server.get(), node.home());
                new ClusterRegistration(node.home().dir(), server.get().spec()).complete();
            }
            trigger.setAside();
            chain.markSeeded();
            FormerPrimary.forget(node.home());
            LOG.info(seeder.hasCopied() ? "seeded" : "follows the primary with the data directory as it is");
        }
        if (replica == null && server.isPresent()) {
            requireDataDirectory(server.get());
            replica = new Replica(node, server.get(), chain, followedAtStart, changes, news);
        }
    }

    private void requireDataDirectory(PgServer own) throws IOException {
        DataDirectory.requireFinished(own.pgdata());
        boolean lost = !ControlFile.existsIn(own.pgdata())
                || !ControlFile.read(own.pgdata()).facts().equals(node.archive().facts());
        // Nobody can take the order back, since the missing server may have opened.
        node.problems()
                .setIf(
                        "promotion",
                        lost && node.roles().state().decision().isPresent(),
                        () -> Problem.critical(
                                "promotion_held",
                                "the promotion is blocked: " + own.pgdata() + " no longer holds this standby's data",
                                "mount its disk if that is missing; otherwise run `walferry remove " + node.name()
                                        + "` on " + node.roles().roster().primary()
                                        + ", or if that is lost `walferry promote --force` on another standby, or `walferry restore --as-primary` here"));
        if (lost) {
            throw new Failure(
                    own.pgdata() + " no longer holds this standby's data",
                    "mount its disk if that is missing; otherwise run `walferry rejoin --reseed`");
        }
    }

    private void closeReplica() {
        Optional.ofNullable(replica).ifPresent(Replica::close);
    }

    private void watch() {
        chain.received()
                .ifPresent(received -> arrivals.note(
                        isLive() ? received.end() : node.segmentSize().startOf(received.next())));
        problemWatch.look();
    }

    @Override
    public void startChainIfDue(TimelineHistory history, long openSegment) throws IOException {
        seeder.startChainIfDue(history, openSegment, contact.troubles());
    }

    @Override
    public StandbyReport report() throws IOException {
        StandbyReport.Builder report = StandbyReport.newBuilder()
                .setWantsSeed(seeder.wantsBackup())
                .setSeeded(chain.isSeeded())
                .setArchiveOnly(server.isEmpty())
                .setLive(isLive())
                .setAppliesAtOnce(appliesAtOnce())
                .setState(state());
        chain.received()
                .ifPresent(received -> report.setPosition(chain.position()).setFirstSegment(received.first()));
        replayed().ifPresent(lsn -> report.setReplayedLsn(lsn.value()));
        backups.stored()
                .forEach(backup -> report.setNewestBackupAt(backup.finishedAt().getEpochSecond()));
        return report.setRestartSegment(RestartSegment.of(node.home(), node.archive()))
                .build();
    }

    @Override
    public void watchReplay(ReplayInterest interest, StreamObserver<ReplayProgress> out) {
        news.watch(interest, out);
    }

    private boolean isLive() {
        return server.isPresent() && node.settings().replay() == ReplayMode.LIVE;
    }

    /** Also before this agent has come up, since the server has been answering queries all along. */
    private boolean appliesAtOnce() {
        Replica running = replica;
        return isLive()
                && node.settings().applyDelay().isZero()
                && chain.isSeeded()
                && server.orElseThrow().takesConnections()
                && (running == null || running.followsPrimary());
    }

    /** Whether it has a server that follows the primary's history. */
    public boolean canBePromoted() {
        Replica running = replica;
        return running != null && running.followsPrimary();
    }

    /** Changes while WAL arrives or is replayed. */
    public long progress() {
        return Stream.concat(chain.received().map(Received::end).stream(), replayed().stream())
                .mapToLong(Lsn::value)
                .sum();
    }

    private Optional<Lsn> replayed() {
        return Optional.ofNullable(replica).flatMap(Replica::replayed);
    }

    private String state() {
        Replica running = replica;
        if (running != null) {
            return running.state();
        }
        if (!chain.isSeeded()) {
            return chain.received().isEmpty() ? "waiting" : "seeding";
        }
        return server.isEmpty() ? "storing" : "starting";
    }

    @Override
    public AgentStatus standing() {
        Optional<Received> received = chain.received();
        Optional<Lsn> replayed = replayed();
        return new AgentStatus(
                state(),
                received.map(now -> now.history().timeline())
                        .orElse(node.roles().roster().timeline()),
                contact.written().orElse(null),
                received.map(Received::end).orElse(null),
                replayed.orElse(null),
                Optional.ofNullable(replica).filter(Replica::isCaughtUp).isPresent()
                        ? Duration.ZERO
                        : replayed.map(arrivals::ageOfFirstAfter).orElse(null),
                received.filter(now -> chain.isSeeded())
                        .map(now -> contact.exposure(now.end()))
                        .orElse(Status.Exposure.unknown(null)),
                null,
                seeder.progress().orElse(null),
                peerWatch.members(contact));
    }

    /** With what damage has cut off, since that may have been acknowledged: a promotion must not pass over it. */
    @Override
    public Optional<WalPosition> offer(Member caller, boolean promoting) {
        return chain.received()
                .map(received -> new WalPosition(received.history().timeline(), received.owed()));
    }

    @Override
    public void serve(WalName name, boolean allowPartial, FrameSink sink) throws IOException {
        if (!node.archive().has(name) && name instanceof Segment segment) {
            TailFile tail = new TailFile(node.archive(), segment);
            int length = tail.inspect().length();
            if (length == node.segmentSize().bytes() || (allowPartial && length > 0)) {
                tail.compress(length, sink, 1);
                return;
            }
        }
        node.archive().copy(name, sink);
    }

    /** Refuses, unless forced, while the primary is there: that is what a switchover is for. */
    public PromotionReport promote(
            Decision.Mode mode, boolean force, Optional<Target> target, Consumer<String> progress)
            throws IOException, InterruptedException, SQLException {
        Replica running = requireReplica();
        Promotion promotion = running.promotion();
        Term against = node.roles().roster().term();
        Event.Sighting sighting = force || promotion.isDecided() ? Event.Sighting.NOTHING : lookForPrimary();
        Map<String, String> settings =
                target.isPresent() ? running.requireAhead(target.get()).settings() : Map.of();
        node.roles().report(new Event.PromoteOrdered(against, mode, force, settings, sighting));
        return promotion.await(progress);
    }

    private Event.Sighting lookForPrimary() throws IOException, InterruptedException {
        Roster roster = node.roles().roster();
        Member primary = roster.member(roster.primary())
                .filter(it -> !it.name().equals(node.name()))
                .orElse(null);
        if (primary == null || !node.roles().state().isMember()) {
            return Event.Sighting.NOTHING;
        }
        try {
            return Event.Sighting.of(RoleMessages.answer(primary, node.peers().describe(primary, FOR_THE_PRIMARY)));
        } catch (Wire.Unreachable e) {
            return contact.postgresAnswers(primary) ? Event.Sighting.POSTGRES_ALONE : Event.Sighting.NOTHING;
        }
    }

    public Switchover switchover() {
        return requireReplica().switchover();
    }

    private Replica requireReplica() {
        Replica running = replica;
        if (running == null && server.isEmpty()) {
            throw new Failure(
                    "this member is archive-only, and has no server to promote",
                    "`walferry restore --as-primary` makes one from the archive");
        }
        if (running == null) {
            throw new Failure(
                    "this standby has no data directory to promote yet",
                    "`walferry status` shows how far seeding is; if no primary is left, `walferry restore --as-primary`"
                            + " makes one from this node's archive");
        }
        return running;
    }

    @Override
    public void close() {
        parts.close();
    }
}
