package org.walferry.primary.ship;

import com.google.protobuf.ByteString;
import io.grpc.ManagedChannel;
import io.grpc.StatusException;
import java.io.Closeable;
import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.cluster.agent.Node;
import org.walferry.cluster.agent.Parts;
import org.walferry.core.Deadline;
import org.walferry.core.Failure;
import org.walferry.core.Problem;
import org.walferry.core.Threads;
import org.walferry.core.backup.BackupInfo;
import org.walferry.core.json.Json;
import org.walferry.core.link.Transport;
import org.walferry.core.link.Wire;
import org.walferry.core.members.Roster;
import org.walferry.core.postgres.Postmaster;
import org.walferry.core.settings.Sizes;
import org.walferry.core.status.PromotionReport;
import org.walferry.core.wal.WalName;
import org.walferry.proto.v1.Heartbeat;
import org.walferry.proto.v1.ShippingGrpc;
import org.walferry.proto.v1.StandbyReport;

/** One connection to a standby, with everything that runs over it. When any part loses the link, all of it ends. */
final class Session implements Closeable {
    private static final Logger LOG = LoggerFactory.getLogger(Session.class);
    private static final Duration BEAT = Duration.ofSeconds(1);

    /** While a standby is being set up its state changes quickly, and someone is waiting for it. */
    private static final Duration EAGER_BEAT = Duration.ofMillis(100);

    private static final Duration PROMPT = Duration.ofMillis(250);
    private static final Duration BEAT_LIMIT = Duration.ofSeconds(18);
    private static final Duration AFTER_FAILED_SEED = Duration.ofSeconds(5);
    private static final Duration AFTER_FAILED_BACKUP = Duration.ofMinutes(1);

    private static final int MOST_TROUBLES = 8;

    private interface Work {
        void run() throws InterruptedException;
    }

    private final PrimaryContext primary;
    private final Node node;
    private final Standby standby;
    private final Supplier<Heartbeat.Builder> news;
    private final Parts parts = new Parts();
    private final ExecutorService threads;
    private final ExecutorService backups;
    private final ShippingGrpc.ShippingBlockingV2Stub stub;
    private final CompletableFuture<Void> lost = new CompletableFuture<>();
    private final int timeline;
    private final Deadline eagerUntil;
    private final List<ManagedChannel> further = new ArrayList<>();
    private @Nullable FileShipper shipper;
    private @Nullable Roster rosterSent;
    private @Nullable Heartbeat lastBeat;
    private boolean wasPrompt;
    private boolean compared;
    private @Nullable StandbyReport reportBefore;
    private Future<?> backup = CompletableFuture.completedFuture(true);
    private volatile Deadline nextBackup;

    /** Closing it closes the channel. */
    Session(PrimaryContext primary, Standby standby, ManagedChannel channel, Supplier<Heartbeat.Builder> news) {
        this.primary = primary;
        this.node = primary.node();
        this.standby = standby;
        this.news = news;
        eagerUntil = node.clock().after(Duration.ofSeconds(5));
        nextBackup = node.clock().passed();
        timeline = primary.source().history().timeline();

        stub = ShippingGrpc.newBlockingV2Stub(channel);
        threads = Threads.growingPool("ship " + standby.name());
        backups = Threads.pool("backup " + standby.name(), 1);
        parts.add(standby::noteDisconnected);
        parts.add(() -> Threads.stop(threads));
        parts.add(() -> {
            backups.shutdownNow().forEach(queued -> ((Future<?>) queued).cancel(false));
            Threads.stop(backups);
        });
        parts.add(channel::shutdownNow);
        parts.add(this::closeFurtherConnections);
        standby.width().noteNewSession();
    }

    /** Returns when there is a reason to start afresh, and throws when the link is lost. */
    void run(Runnable afterBeat) throws IOException, InterruptedException {
        long serverPid = primary.server().postmaster().map(Postmaster::pid).orElse(0L);
        StandbyReport report = send(heartbeat());
        standby.beginSession(serverPid, lost);
        long chainStart = 0;
        while (!primary.isReplaced() && timeline == node.roles().roster().timeline() && !lost.isDone()) {
            if (chainStart != 0 && report.getFirstSegment() != chainStart) {
                return;
            }
            boolean comparing =
                    !compared && (report.hasPosition() || report.getSample().getOtherHistory());
            if (comparing) {
                standby.noteComparison(new PrefixCheck(primary, standby.member()).problemWith(report));
                chainStart = report.getFirstSegment();
                compared = true;
            }
            standby.noteReport(report);
            afterBeat.run();
            if (comparing && standby.divergence().isEmpty()) {
                measureRoundTrip();
                startShipping(report);
            }
            backUpIfDue(report);
            report = nextReport(report);
        }
        pause(Duration.ZERO);
    }

    /** While the link is quick and there is no news, every second heartbeat is left out. A standby takes one as fresh for 3 s. */
    private StandbyReport nextReport(StandbyReport last) throws IOException, InterruptedException {
        boolean settled = last.getState().equals("replaying") || last.getState().equals("storing");
        pause(settled || eagerUntil.hasPassed() ? BEAT : EAGER_BEAT);
        Heartbeat beat = heartbeat();
        if (settled && wasPrompt && backup.isDone() && last.equals(reportBefore) && beat.equals(lastBeat)) {
            pause(BEAT);
            beat = heartbeat();
        }
        reportBefore = last;
        return send(beat);
    }

    private void pause(Duration time) throws InterruptedException {
        try {
            lost.get(time.toMillis(), TimeUnit.MILLISECONDS);
        } catch (TimeoutException e) {
            LOG.trace("the link to {} is up", standby.name());
        } catch (ExecutionException e) {
            throw Failure.of(e);
        }
    }

    private Heartbeat heartbeat() throws IOException {
        Heartbeat.Builder beat = news.get().setWantsSample(!compared);
        Roster roster = node.roles().roster();
        if (!roster.equals(rosterSent) && roster.timeline() == timeline) {
            beat.setRosterJson(Json.write(roster));
            if (timeline > 1) {
                beat.setHistoryFile(ByteString.copyFrom(node.archive().readHistoryFile(timeline)));
                beat.setForkWasChosen(wasForkChosen());
            }
        }
        primary.position()
                .current()
                .filter(written -> standby.divergence().isEmpty())
                .ifPresent(written -> beat.setWrittenLsn(written.value()));
        primary.server().postmaster().ifPresent(running -> {
            beat.setPostgresPort(running.port());
            if (compared) {
                standby.noteServer(running.pid());
            }
        });
        primary.ledger().oldestLackedByOthers(standby.name()).ifPresent(beat::setOthersNeedSegment);
        Optional<Problem> theirs = Link.lastingProblem(primary, standby);
        theirs.ifPresent(problem -> beat.addTroubles(Wire.trouble(problem)));
        node.problems().all().stream()
                .filter(problem -> problem.severity() == Problem.Severity.CRITICAL)
                .filter(problem -> !theirs.equals(Optional.of(problem)))
                .limit(MOST_TROUBLES)
                .forEach(problem -> beat.addOwnTroubles(Wire.trouble(problem)));
        // A heartbeat that carries news is always sent, and one that fails ends the session.
        rosterSent = roster;
        return beat.build();
    }

    private boolean wasForkChosen() throws IOException {
        return PromotionReport.newest(node.home().dir())
                .filter(report -> report.timeline() == timeline)
                .filter(report -> report.mode().equals("fast") || report.mode().equals("target"))
                .isPresent();
    }

    private StandbyReport send(Heartbeat beat) {
        long quietSpell = backup.isDone() ? standby.width().quietSpell() : -1;
        long sentAt = node.clock().nanos();
        try {
            StandbyReport report = stub.withDeadlineAfter(BEAT_LIMIT).beat(beat);

            lastBeat = beat;
            long roundTrip = node.clock().nanos() - sentAt;
            wasPrompt = roundTrip < PROMPT.toNanos();
            standby.width().noteRoundTrip(quietSpell, roundTrip);
            return report;
        } catch (StatusException e) {
            throw Wire.failure(standby.member(), e);
        }
    }

    /** The first heartbeat is slow for reasons of its own, and none counts once a backlog is on its way. */
    private void measureRoundTrip() throws IOException {
        for (int more = 0; more < 2 && standby.width().seemsLong(); more++) {
            send(heartbeat());
        }
    }

    private void startShipping(StandbyReport report) throws IOException {
        TailShipper tail = new TailShipper(primary, standby, stub);
        FileShipper files = new FileShipper(primary, standby, tail, this::widen);
        // Segments are owed by position. The few other files are simply offered again, from where the standby stands.
        String since = node.segmentSize()
                .segment(1, Math.max(1, standby.next() - 1))
                .text()
                .substring(8);
        node.archive().others().stream()
                .filter(name -> !(name instanceof WalName.BackupLabel)
                        || name.text().substring(8).compareTo(since) >= 0)
                .forEach(files::add);
        parts.add(primary.ready().follow(files::add));
        parts.add(primary.position().follow(tail::noteFlush));
        standby.setTail(tail);
        start(tail::run);
        if (report.getLive()) {
            start(new ReplayFollower(primary, standby, stub)::run);
        }
        synchronized (this) {
            shipper = files;
            open(files, Lane.first(stub));
        }
        widen();
    }

    private synchronized void widen() {
        try {
            while (shipper != null && further.size() + 1 < standby.width().connections()) {
                ManagedChannel channel =
                        Transport.dial(standby.member(), node.roles().identity());
                further.add(channel);
                open(shipper, Lane.further(further.size(), channel));
            }
            primary.ready().changes().fire();
        } catch (IOException | Failure e) {
            LOG.debug("the link to {} stays as wide as it is", standby.name(), e);
        }
    }

    private void open(FileShipper files, Lane lane) {
        for (int stream = 0; stream < lane.streams(); stream++) {
            start(() -> files.run(lane));
        }
    }

    private synchronized void closeFurtherConnections() {
        shipper = null;
        further.forEach(ManagedChannel::shutdownNow);
    }

    private void start(Work work) {
        threads.execute(() -> {
            try {
                work.run();
            } catch (InterruptedException | RuntimeException | Error e) {
                lost.completeExceptionally(e);
            }
        });
    }

    private void backUpIfDue(StandbyReport report) {
        Instant newest = Instant.ofEpochSecond(report.getNewestBackupAt() + 1);
        boolean scheduled = report.getSeeded()
                && node.settings()
                        .backupEvery()
                        .filter(every ->
                                newest.plus(every).isBefore(node.clock().now()))
                        .isPresent();
        if ((report.getWantsSeed() || scheduled)
                && backup.isDone()
                && nextBackup.hasPassed()
                && news.get().getOpenSegment() != 0
                && standby.divergence().isEmpty()
                && !standby.isGivenUp()) {
            backup = backUp();
        }
    }

    /** Queues a base backup behind any that is running. */
    Future<BackupInfo> backUp() {
        String subject = "backup " + standby.name();
        return backups.submit(() -> {
            try {
                LOG.info("taking a base backup for {}", standby.name());
                BackupInfo info = RemoteBackup.take(primary.server(), standby, stub, node.clock());
                // A report from just before the end would ask for it again.
                nextBackup = node.clock().after(BEAT.multipliedBy(2));
                LOG.info("{} has base backup {} ({})", standby.name(), info.id(), Sizes.format(info.rawBytes()));
                node.problems().clear(subject);
                return info;
            } catch (IOException | RuntimeException e) {
                nextBackup = node.clock().after(standby.report().getSeeded() ? AFTER_FAILED_BACKUP : AFTER_FAILED_SEED);
                Failure failure = Failure.of(e);
                if (!backups.isShutdown() && !(failure instanceof Wire.Unreachable)) {
                    node.problems()
                            .raise(
                                    subject,
                                    Problem.warning(
                                            "backup_failed",
                                            "the base backup for " + standby.name() + " failed: " + failure.what(),
                                            failure.fix()));
                }
                throw failure;
            }
        });
    }

    @Override
    public void close() {
        parts.close();
    }
}
