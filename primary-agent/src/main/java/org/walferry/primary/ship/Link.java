package org.walferry.primary.ship;

import io.grpc.ManagedChannel;
import java.io.Closeable;
import java.io.IOException;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.cluster.agent.Node;
import org.walferry.core.BackgroundTask;
import org.walferry.core.Deadline;
import org.walferry.core.Failure;
import org.walferry.core.Problem;
import org.walferry.core.Problem.Severity;
import org.walferry.core.Signal;
import org.walferry.core.backup.BackupInfo;
import org.walferry.core.json.Json;
import org.walferry.core.link.Transport;
import org.walferry.core.link.Wire;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;
import org.walferry.primary.wal.WalSource;
import org.walferry.proto.v1.Description;
import org.walferry.proto.v1.Heartbeat;

/** Keeps dialling one standby. */
final class Link implements Closeable {
    private static final Logger LOG = LoggerFactory.getLogger(Link.class);
    private static final Duration SOON = Duration.ofMillis(100);
    private static final Duration LATER = Duration.ofSeconds(1);
    private static final Duration EAGER_FOR = Duration.ofSeconds(5);

    private static final Duration BETWEEN_ROLES = Duration.ofSeconds(10);

    private final PrimaryContext primary;
    private final Node node;
    private final Standby standby;
    private final Supplier<Heartbeat.Builder> news;
    private final String subject;
    private final Signal signsOfLife = new Signal();
    private final BackgroundTask dialling;
    private volatile @Nullable ManagedChannel channel;
    private volatile @Nullable Session session;
    private volatile boolean closed;

    private final Deadline worryAt;

    /** Set while the member is known to be between two roles, as the old primary is after a switchover. */
    private @Nullable Deadline backBy;

    /** The old primary lets its archiver finish first. */
    private final Deadline handedOverBy;

    private Deadline eagerUntil;
    private boolean answering;

    Link(PrimaryContext primary, Member member, Supplier<Heartbeat.Builder> news) {
        this.primary = primary;
        this.node = primary.node();
        this.news = news;
        worryAt = node.clock().after(Duration.ofSeconds(2));
        handedOverBy = node.clock().after(Duration.ofMinutes(1));
        eagerUntil = node.clock().after(EAGER_FOR);
        standby = new Standby(member, primary);
        subject = "member " + member.name();
        dialling = new BackgroundTask("link " + member.name(), SOON, node.problems(), this::connect);
    }

    Standby standby() {
        return standby;
    }

    Future<BackupInfo> backUp() {
        Session open = session;
        return open == null || !standby.isTaking()
                ? CompletableFuture.failedFuture(new Failure("it is not taking WAL", "see `walferry status`"))
                : open.backUp();
    }

    /** The standby has called us, so it is worth dialling at once. */
    void noteSignOfLife() {
        signsOfLife.fire();
    }

    private void connect() throws IOException, InterruptedException {
        long seen = signsOfLife.version();
        boolean away = false;
        try {
            Description theirs = node.peers().describeOver(channel(), standby.member());
            Optional<Problem> rival = rivalry(theirs);
            standby.noteAnswer(true);
            if (primary.isReplaced()) {
                node.problems().clear(subject);
            } else if (theirs.getHandingOver() && !handedOverBy.hasPassed()) {
                backBy = node.clock().after(BETWEEN_ROLES);
                eagerUntil = node.clock().after(EAGER_FOR);
                node.problems().clear(subject);
            } else if (rival.isPresent()) {
                node.problems()
                        .set(
                                subject,
                                rival.filter(found -> found.severity() == Severity.CRITICAL || worryAt.hasPassed()));
            } else {
                ship();
                return;
            }
        } catch (Failure e) {
            hangUp();
            standby.noteAnswer(false);
            if (closed || primary.isReplaced()) {
                Thread.sleep(LATER.toMillis());
                return;
            }
            away = e instanceof Wire.Unreachable;
            if (backBy == null && e instanceof Wire.Unreachable unreachable && unreachable.agentIsBusy()) {
                backBy = node.clock().after(BETWEEN_ROLES);
            }
            if (away && (!worryAt.hasPassed() || (backBy != null && !backBy.hasPassed()))) {
                return;
            }
            node.traffic().addFailure();
            node.problems()
                    .raise(
                            subject,
                            away
                                    ? Problem.of("standby_unreachable", Severity.WARNING, e)
                                    : Problem.of("standby_refuses", Severity.CRITICAL, e));
        }
        if (eagerUntil.hasPassed() && away) {
            signsOfLife.awaitChange(seen, LATER.minus(SOON));
        } else if (eagerUntil.hasPassed()) {
            Thread.sleep(LATER.minus(SOON).toMillis());
        }
    }

    private ManagedChannel channel() throws IOException {
        ManagedChannel open = channel;
        if (open == null) {
            open = Transport.dial(standby.member(), node.roles().identity());
            channel = open;
        }
        if (closed) {
            // Looking the name up may have outlasted close().
            hangUp();
        }
        return open;
    }

    private void hangUp() {
        ManagedChannel open = channel;
        channel = null;
        if (open != null) {
            open.shutdownNow();
        }
    }

    private void ship() throws IOException, InterruptedException {
        try (Session open = new Session(primary, standby, channel(), news)) {
            session = open;
            open.run(this::reportOnStandby);
        } finally {
            session = null;
            hangUp();
            if (answering) {
                // A link that went silent has taken long to be given up.
                eagerUntil = node.clock().after(EAGER_FOR);
            }
            answering = false;
        }
    }

    private void reportOnStandby() {
        if (!answering) {
            answering = true;
            backBy = null;
            LOG.info("connected to {} at {}", standby.name(), standby.member().address());
        }
        node.problems()
                .set(
                        subject,
                        standby.refusal()
                                .filter(refusal -> !standby.isGivenUp())
                                .map(refusal -> problemOf(standby, refusal))
                                .or(standby::divergence));
    }

    private Optional<Problem> rivalry(Description theirs) {
        if (!theirs.getHasPrimaryData()) {
            return Optional.empty();
        }
        String name = standby.name();
        return Optional.of(
                theirs.getPostgresRunning() && !theirs.getReadOnly()
                        ? Problem.critical(
                                "two_primaries",
                                name
                                        + " runs a writable PostgreSQL too; what is written there is not shipped, and will be lost",
                                Json.read(theirs.getRosterJson(), Roster.class)
                                                .primary()
                                                .equals(name)
                                        ? "both were promoted at once, so choose one: stop the other, then `walferry remove` it here and invite it again"
                                        : "keep clients away from " + name + ", and run `walferry rejoin` there")
                        : Problem.warning(
                                "member_not_rejoined",
                                name + " was replaced, and is not a standby yet",
                                "run `walferry rejoin` there"));
    }

    /** What only a re-seed repairs. The standby is told, so that its status says so too. */
    static Optional<Problem> lastingProblem(PrimaryContext primary, Standby standby) {
        return standby.divergence()
                .or(() -> primary.ledger().givenUp(standby.name()).map(why -> Links.givenUp(standby.name(), why)))
                .or(() -> standby.refusal()
                        .filter(WalSource.Gone.class::isInstance)
                        .map(gone -> problemOf(standby, gone)));
    }

    private static Problem problemOf(Standby standby, Failure refusal) {
        return Problem.critical(
                refusal instanceof WalSource.Gone ? "wal_gap" : "shipping_stalled",
                "shipping to " + standby.name() + " stands still: " + refusal.what(),
                refusal.fix());
    }

    @Override
    public void close() {
        closed = true;
        dialling.close();
        hangUp();
        node.problems().clear(subject);
        node.problems().clear("backup " + standby.name());
    }
}
