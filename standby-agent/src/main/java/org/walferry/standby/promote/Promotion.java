package org.walferry.standby.promote;

import java.io.Closeable;
import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.cluster.agent.BackgroundEffects;
import org.walferry.cluster.agent.Node;
import org.walferry.cluster.agent.Parts;
import org.walferry.cluster.protocol.Advice;
import org.walferry.cluster.protocol.Decision;
import org.walferry.cluster.protocol.Effect;
import org.walferry.cluster.protocol.Event;
import org.walferry.cluster.protocol.MemberState;
import org.walferry.cluster.protocol.ReceivedWal;
import org.walferry.core.Deadline;
import org.walferry.core.Failure;
import org.walferry.core.Problem;
import org.walferry.core.Signal;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.status.PromotionReport;
import org.walferry.recovery.replay.Received;
import org.walferry.recovery.replay.Replay;
import org.walferry.recovery.replay.TriggerFile;
import org.walferry.recovery.replay.TriggerFile.Word;
import org.walferry.standby.receive.ReceivedChain;
import org.walferry.standby.server.ReplayWatch;
import org.walferry.standby.server.ServerKeeper;

/**
 * The standby's driver of the role protocol. One thread calls {@link #step}: it reports what the trigger, the server and
 * the WAL look like, and carries out what comes back. What happens when is decided in {@code PromotionRules}.
 */
public final class Promotion implements Closeable {
    private static final Logger LOG = LoggerFactory.getLogger(Promotion.class);
    private static final Duration WHILE_AWAITED = Duration.ofMillis(250);

    /** PostgreSQL announces to nobody that it accepts writes; its control file is the first to show it. */
    private static final Duration WHILE_OPENING = Duration.ofMillis(3);

    private static final Duration BETWEEN_PROGRESS_LINES = Duration.ofSeconds(2);
    private static final Duration WHILE_REPLAYING = Duration.ofMillis(50);

    private final Node node;
    private final PgServer server;
    private final ReceivedChain chain;
    private final Replay replay;
    private final ServerKeeper keeper;
    private final ReplayWatch watch;
    private final TriggerFile trigger;
    private final Signal changes;
    private final Signal orders = new Signal();
    private final Parts parts = new Parts();
    private final BackgroundEffects background;
    private final PromotionBlockers blockers;
    private final ReplaySteering steering;
    private final AtomicLong looks = new AtomicLong();
    private volatile @Nullable PromotionReport report;
    private volatile @Nullable PeerWalFetch fetch;

    /** As of the last look: between two looks the protocol may not have seen WAL that has come. */
    private volatile Optional<Problem> advised = Optional.empty();

    private boolean hasLooked;
    private boolean sawRecovery;
    private @Nullable Instant writableAt;
    private @Nullable Instant logged;

    public Promotion(
            Node node,
            PgServer server,
            ReceivedChain chain,
            Replay replay,
            ServerKeeper keeper,
            ReplayWatch watch,
            Signal changes) {
        this.node = node;
        this.server = server;
        this.chain = chain;
        this.replay = replay;
        this.keeper = keeper;
        this.watch = watch;
        this.changes = changes;
        trigger = new TriggerFile(node.settings().triggerFile());
        blockers = new PromotionBlockers(node, server, chain, replay, keeper);
        steering = new ReplaySteering(server, replay, keeper, node.clock());
        background = parts.add(new BackgroundEffects(node, changes::fire));
        parts.add(this::cancelFetch);
        parts.add(node.roles().onChange(() -> {
            orders.fire();
            changes.fire();
        }));
    }

    /** To be fired when the trigger may have changed; fires by itself when the role does. */
    public Signal orders() {
        return orders;
    }

    public boolean isDecided() {
        return node.roles().state().decision().isPresent();
    }

    /** Whether the server may be started only with a recovery target, and so only from here. */
    public boolean hasTarget() {
        return node.roles()
                .state()
                .decision()
                .filter(it -> it.mode() == Decision.Mode.TARGET)
                .isPresent();
    }

    /** After an order, returns once the node is primary. Throws if the promotion is blocked, or ends. */
    public PromotionReport await(Consumer<String> progress) throws InterruptedException {
        // What was in the way before the order may not be now.
        long judgedAt = looks.get() + 2;
        Deadline nextLine = node.clock().passed();
        orders.fire();
        while (true) {
            long seen = changes.version();
            boolean decided = isDecided();
            PromotionReport done = report;
            if (done != null) {
                return done;
            }
            if (!decided) {
                throw whyEnded();
            }
            Optional<Problem> stuck = looks.get() < judgedAt ? Optional.empty() : obstacle();
            if (stuck.isPresent()) {
                throw stuck.get().asFailure();
            }
            Optional<Problem> fetching = node.problems().about(PeerWalFetch.SUBJECT);
            if (fetching.isPresent() && nextLine.hasPassed()) {
                progress.accept(fetching.get().message());
                nextLine = node.clock().after(BETWEEN_PROGRESS_LINES);
            }
            changes.awaitChange(seen, WHILE_AWAITED);
        }
    }

    /** Returns at once unless a promotion is due, and then only when that has ended. */
    public void step() throws IOException, InterruptedException {
        while (node.roles().state().hosting() == MemberState.Hosting.STANDBY_AGENT) {
            long seen = changes.version();
            try {
                Event.ReplicaObserved observed = observe();
                List<Effect> effects = node.roles().report(observed);
                advised = node.roles()
                        .advice()
                        .map(Advice::problem)
                        .filter(it -> it.code().equals("promotion_held"));
                boolean acted = carryOut(effects);
                node.problems().clear("promote");
                if (!acted && !isDecided()) {
                    return;
                }
                boolean opening = steering.isOpening() || observed.recovery().compareTo(Event.Recovery.ENDED) >= 0;
                changes.awaitChange(seen, opening ? WHILE_OPENING : WHILE_REPLAYING);
            } finally {
                looks.incrementAndGet();
            }
        }
    }

    private Event.ReplicaObserved observe() throws IOException, InterruptedException {
        Optional<Instant> madeAt = hasLooked ? Optional.empty() : trigger.madeAt();
        if (madeAt.isPresent()) {
            node.roles().report(new Event.TriggerFoundAtStart(madeAt.get()));
        }
        hasLooked = true;
        Word word = trigger.read();
        node.problems().setIf("trigger", word == Word.UNCLEAR, trigger::unclear);
        Event.Recovery recovery = replay.isPromotionAsked() ? Event.Recovery.ASKED_TO_END : Event.Recovery.ONGOING;
        int timeline = 0;
        if (keeper.hasLeftRecovery()) {
            recovery = server.isWritable() ? Event.Recovery.WRITABLE : Event.Recovery.ENDED;
            timeline = keeper.newestTimeline();
        }
        sawRecovery |= recovery.compareTo(Event.Recovery.ENDED) < 0;
        if (recovery == Event.Recovery.WRITABLE && sawRecovery && writableAt == null) {
            writableAt = node.clock().now();
        }
        Received wal = chain.require();
        return new Event.ReplicaObserved(
                Event.Trigger.valueOf(word.name()),
                recovery,
                timeline,
                new ReceivedWal(wal.history(), wal.end(), wal.owed()));
    }

    private boolean carryOut(List<Effect> effects) throws IOException, InterruptedException {
        logDecision();
        // These first, since the protocol waits for them even if another effect fails.
        for (Effect effect : effects) {
            if (effect instanceof Effect.FetchWal order) {
                cancelFetch();
                PeerWalFetch started = new PeerWalFetch(node, chain, order);
                fetch = started;
                var unused = background.start(
                        started::run,
                        failure -> new Event.FetchEnded(
                                order.stamp(), order.member().name(), false, List.of()));
            } else {
                background.start(effect);
            }
        }
        for (Effect effect : effects) {
            if (effect instanceof Effect.WriteTrigger write) {
                trigger.write(write.fast() ? Word.FAST : Word.SMART);
            } else if (effect instanceof Effect.SetTriggerAside) {
                trigger.setAside();
            } else if (effect instanceof Effect.SteerReplay steer) {
                steer(steer);
            } else if (effect instanceof Effect.StartServer) {
                server.launch();
            } else if (effect instanceof Effect.Withdraw withdraw) {
                withdraw(withdraw.evenIfAsked());
            } else if (effect instanceof Effect.Finalize finalize) {
                finish(finalize);
            }
        }
        return !effects.isEmpty();
    }

    private void steer(Effect.SteerReplay order) throws IOException {
        boolean now = order.goal() == Effect.Goal.OPEN_NOW;
        if (now) {
            cancelFetch();
        }
        steering.steer(order);
        blockers.review(now, !order.target().isEmpty());
    }

    private void withdraw(boolean evenIfAsked) throws IOException {
        cancelFetch();
        if (steering.withdraw(evenIfAsked, hasTarget())) {
            blockers.clear();
            node.roles().report(new Event.Withdrawn());
            LOG.info("{}", whyEnded().what());
        }
    }

    private void finish(Effect.Finalize order) throws IOException {
        cancelFetch();
        server.launch();
        if (server.isWritable()) {
            keeper.completePromotion();
            blockers.clear();
            int timeline = order.term().timeline();
            PromotionFinalizer finalizer = new PromotionFinalizer(node, server, chain);
            Instant at = writableAt != null ? writableAt : finalizer.recoveryEndedAt(timeline);
            report = finalizer.finish(order.decision().noting(watch.notes()), timeline, at, trigger);
            node.roles().report(new Event.Finalized());
        }
    }

    private void cancelFetch() {
        Optional.ofNullable(fetch).ifPresent(PeerWalFetch::cancel);
    }

    private void logDecision() {
        node.roles()
                .state()
                .decision()
                .filter(it -> !it.decidedAt().equals(logged))
                .ifPresent(decision -> {
                    logged = decision.decidedAt();
                    LOG.info("promotion decided ({})", decision.mode().name().toLowerCase(Locale.ROOT));
                });
    }

    private Optional<Problem> obstacle() {
        return advised.or(blockers::problem).or(() -> node.problems().about("promote"));
    }

    private Failure whyEnded() {
        String lapse = node.roles().state().lapse();
        return lapse != null
                ? new Failure(
                        "the promotion has lapsed, since " + lapse, "look at `walferry status`, then decide again")
                : new Failure(
                        "the promotion is cancelled, since its trigger was removed",
                        "order it again if that was a mistake");
    }

    @Override
    public void close() {
        parts.close();
    }
}
