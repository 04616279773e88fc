package org.walferry.standby.promote;

import java.io.IOException;
import java.nio.file.Files;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.cluster.agent.Node;
import org.walferry.cluster.agent.OperatorCommand;
import org.walferry.cluster.protocol.Decision;
import org.walferry.cluster.protocol.Decision.Mode;
import org.walferry.core.Deadline;
import org.walferry.core.Failure;
import org.walferry.core.Problem;
import org.walferry.core.Signal;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.status.PromotionReport;
import org.walferry.recovery.replay.Goal;
import org.walferry.recovery.replay.Replay;
import org.walferry.recovery.replay.TriggerFile;
import org.walferry.recovery.replay.TriggerFile.Word;
import org.walferry.standby.receive.Gate;
import org.walferry.standby.receive.ReceivedChain;
import org.walferry.standby.server.ReplayWatch;
import org.walferry.standby.server.ServerKeeper;

/** One promotion, from the operator's word to the change of role. One thread calls {@link #step}, again and again. */
public final class Promotion {
    private static final Logger LOG = LoggerFactory.getLogger(Promotion.class);
    private static final Duration RETRY = Duration.ofSeconds(5);
    private static final Duration TEND_EVERY = Duration.ofMillis(250);

    /** PostgreSQL announces to nobody that it has opened; its control file is the first to show it. */
    private static final Duration WHILE_OPENING = Duration.ofMillis(3);

    private static final Duration WHILE_REPLAYING = Duration.ofMillis(50);

    private final Node node;
    private final PgServer server;
    private final ReceivedChain chain;
    private final Gate gate;
    private final Replay replay;
    private final ServerKeeper keeper;
    private final ReplayWatch watch;
    private final TriggerFile trigger;
    private final Signal changes;
    private final Signal orders = new Signal();
    private final PeerWalFetch gathering;
    private final PromotionBlockers hold;
    private volatile @Nullable Decision decision;
    private volatile @Nullable PromotionReport report;
    private boolean gathered;
    private Deadline nextFence = Deadline.now();
    private Deadline nextGathering = Deadline.now();
    private Deadline nextTend = Deadline.now();

    public Promotion(
            Node node,
            PgServer server,
            ReceivedChain chain,
            Gate gate,
            Replay replay,
            ServerKeeper keeper,
            ReplayWatch watch,
            Signal changes)
            throws IOException {
        this.node = node;
        this.server = server;
        this.chain = chain;
        this.gate = gate;
        this.replay = replay;
        this.keeper = keeper;
        this.watch = watch;
        this.changes = changes;
        trigger = new TriggerFile(node.settings().triggerFile());
        gathering = new PeerWalFetch(node, chain);
        hold = new PromotionBlockers(node, server, chain, replay, keeper, gathering);
        decision = Decision.read(node.home().dir()).orElse(null);
    }

    /** To be fired when the trigger may have changed; fires by itself on an order. */
    public Signal orders() {
        return orders;
    }

    public boolean isDecided() {
        return decision != null;
    }

    /** Whether the server may be started only with a recovery target, and so only from here. */
    public boolean hasTarget() {
        Decision now = decision;
        return now != null && now.mode() == Mode.TARGET;
    }

    /** Decides on behalf of a command. A promotion that holds goes on in the new way. */
    public synchronized void order(Mode mode, boolean force, Map<String, String> target) throws IOException {
        Decision now = decision;
        if (now != null && (replay.isPromotionAsked() || (now.mode() == Mode.SWITCHOVER && mode != Mode.FAST))) {
            return;
        }
        if (now != null && now.mode() == Mode.TARGET) {
            leaveTarget(now);
        }
        hold.clear();
        nextFence = Deadline.now();
        // The decision first: a crash in between then cancels, where a lone trigger would run on past a target.
        record(
                now == null
                        ? Decision.madeNow(
                                mode, force, target, node.membership().roster().primary())
                        : now.as(mode, force, target));
        if (!Files.exists(trigger.path()) || now != null) {
            trigger.write(mode == Mode.FAST ? Word.FAST : Word.SMART);
        }
        orders.fire();
        LOG.info("promotion decided ({})", mode.name().toLowerCase(Locale.ROOT));
    }

    /** Returns once the node is primary. Throws if the promotion holds, or was cancelled. */
    public PromotionReport await() throws InterruptedException {
        while (true) {
            long seen = changes.version();
            PromotionReport done = report;
            if (done != null) {
                return done;
            }
            Optional<Problem> stuck = hold.problem().or(() -> node.problems().about("promote"));
            if (stuck.isPresent()) {
                throw stuck.get().asFailure();
            }
            if (decision == null) {
                throw new Failure(
                        "the promotion was cancelled, since its trigger was removed",
                        "order it again if that was a mistake");
            }
            changes.awaitChange(seen, TEND_EVERY);
        }
    }

    /** Returns at once unless a promotion is due, and then only when that is over. */
    public void step() throws IOException, InterruptedException {
        while (report == null) {
            long seen = changes.version();
            if (!advance()) {
                return;
            }
            changes.awaitChange(
                    seen, replay.isPromotionAsked() || keeper.hasLeftRecovery() ? WHILE_OPENING : WHILE_REPLAYING);
        }
    }

    /** False if no promotion is under way. */
    private synchronized boolean advance() throws IOException, InterruptedException {
        boolean opening = keeper.hasLeftRecovery();
        heed(trigger.read(), opening || replay.isPromotionAsked());
        Decision now = decision;
        if (now == null) {
            return false;
        }
        if (opening) {
            finishOnceWritable(now);
        } else if (fence(now)) {
            drive(Objects.requireNonNull(decision));
        }
        return true;
    }

    private void heed(Word word, boolean irrevocable) throws IOException, InterruptedException {
        Decision now = decision;
        node.problems().setIf("trigger", word == Word.UNCLEAR, trigger::unclear);
        if (now == null) {
            // Someone who ran pg_ctl promote by hand gets a smart promotion, like anyone else.
            if (word == Word.SMART || word == Word.FAST || irrevocable) {
                order(word == Word.FAST ? Mode.FAST : Mode.SMART, false, Map.of());
            }
        } else if (word == Word.FAST && now.mode() != Mode.FAST) {
            leaveTarget(now);
            record(now.as(Mode.FAST, false, Map.of()));
        } else if (word == Word.NONE && !irrevocable) {
            cancel(now);
        }
    }

    private void cancel(Decision now) throws IOException, InterruptedException {
        replay.steer(Goal.FOLLOW);
        if (replay.isPromotionAsked()) {
            return;
        }
        leaveTarget(now);
        keeper.endPromotion();
        Decision.clear(node.home().dir());
        decision = null;
        gathered = false;
        gathering.forget();
        gate.setPromoting(false);
        hold.clear();
        changes.fire();
        LOG.info("the promotion is cancelled, since its trigger was removed");
        node.peers().describeAll();
    }

    /** A server keeps its recovery target until it restarts. */
    private void leaveTarget(Decision now) throws IOException {
        if (now.mode() == Mode.TARGET && !keeper.hasLeftRecovery()) {
            keeper.dropTarget();
        }
    }

    private void record(Decision next) throws IOException {
        next.write(node.home().dir());
        gate.setPromoting(true);
        decision = next;
        changes.fire();
    }

    /** True once the promotion may go on. */
    private boolean fence(Decision now) throws IOException, InterruptedException {
        Optional<String> command = node.settings().fenceCommand();
        if (now.fenced() || command.isEmpty()) {
            return true;
        }
        if (!nextFence.hasPassed()) {
            return false;
        }
        gathering.tellMembers();
        OperatorCommand.Outcome outcome =
                OperatorCommand.run(node, "fence_command", command.get(), now.oldPrimary(), node.name());
        nextFence = Deadline.after(RETRY);
        if (outcome.succeeded() || now.force()) {
            record(now.asFenced().noting(List.of(outcome.note())));
            return true;
        }
        hold.raise(
                outcome.note(), "make sure that " + now.oldPrimary() + " is down, then run `walferry promote --force`");
        return false;
    }

    private void drive(Decision now) throws IOException, InterruptedException {
        if (!gathered) {
            keeper.forbidCrashRestart();
        }
        boolean fast = now.mode() == Mode.FAST;
        if (!gathered || (!fast && gathering.missingEnd().isPresent() && nextGathering.hasPassed())) {
            gather(now);
        }
        if (fast) {
            // Before any delay is lifted, so that no further segment slips in.
            replay.steer(Goal.OPEN_NOW);
        }
        if (nextTend.hasPassed() && !replay.isPromotionAsked()) {
            tend(now);
        }
        if (fast && server.takesConnections()) {
            replay.askPromotion();
        } else if (!fast) {
            boolean mayOpen = now.mode() != Mode.TARGET && gathering.stillOwed().isEmpty();
            replay.steer(mayOpen ? Goal.OPEN_AT_END : Goal.CATCH_UP);
        }
        hold.review(now.mode());
    }

    private void gather(Decision now) throws IOException, InterruptedException {
        if (now.mode() == Mode.SMART || now.mode() == Mode.TARGET) {
            List<String> notes = gathering.gather();
            if (!notes.isEmpty()) {
                record(now.noting(notes));
            }
        } else {
            gathering.tellMembersInBackground();
        }
        gathered = true;
        nextGathering = Deadline.after(RETRY);
        nextTend = Deadline.now();
    }

    /** A server that runs can be promoted, whatever else is wrong with its configuration. */
    private void tend(Decision now) throws IOException {
        try {
            keeper.beginPromotion(now.target());
            keeper.tend();
        } catch (IOException | Failure e) {
            // A start that fails is the hold's to report.
            boolean failedToStart = !server.isRunning() && keeper.startFailure().isPresent();
            if (!failedToStart && (!server.isRunning() || now.mode() == Mode.TARGET)) {
                throw e;
            }
            LOG.debug("the promotion goes on", e);
        }
        keeper.resumeReplay();
        nextTend = Deadline.after(TEND_EVERY);
    }

    private void finishOnceWritable(Decision now) throws IOException {
        server.launch();
        if (server.isWritable()) {
            keeper.allowCrashRestart();
            hold.clear();
            report = new PromotionFinalizer(node, server, chain)
                    .finish(now.noting(watch.notes()), keeper.newestTimeline(), Instant.now(), trigger);
            changes.fire();
            node.roleChanged().run();
        }
    }
}
