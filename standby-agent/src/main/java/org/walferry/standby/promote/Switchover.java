package org.walferry.standby.promote;

import java.io.IOException;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.cluster.agent.Node;
import org.walferry.cluster.contact.PrimaryHealth;
import org.walferry.cluster.protocol.Event;
import org.walferry.cluster.store.RoleMessages;
import org.walferry.core.Deadline;
import org.walferry.core.Failure;
import org.walferry.core.Problem;
import org.walferry.core.Problem.Severity;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;
import org.walferry.core.members.Term;
import org.walferry.core.postgres.AutoConf;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.StandbyNames;
import org.walferry.core.settings.Durations;
import org.walferry.core.settings.Settings;
import org.walferry.core.settings.TailMode;
import org.walferry.core.status.PromotionReport;
import org.walferry.core.wal.Lsn;
import org.walferry.proto.v1.Description;
import org.walferry.proto.v1.Done;
import org.walferry.proto.v1.StepDownPreview;
import org.walferry.recovery.replay.Goal;
import org.walferry.recovery.replay.Replay;
import org.walferry.standby.receive.ReceivedChain;
import org.walferry.standby.server.ServerKeeper;

/**
 * A switchover, from the side of the standby that takes over.
 *
 * <p>The primary stays down for as long as this node says that it is taking over or promoting, and starts again by
 * itself once it says neither. So giving up needs no message, and an agent that was killed gives up by coming back.
 */
public final class Switchover {
    private static final Logger LOG = LoggerFactory.getLogger(Switchover.class);
    private static final Duration CATCH_UP_LIMIT = Duration.ofSeconds(60);
    private static final Duration STEP_DOWN_LIMIT = Duration.ofMinutes(10);
    private static final Duration LOOK_EVERY = Duration.ofMillis(5);

    private final Node node;
    private final PgServer server;
    private final ReceivedChain chain;
    private final Replay replay;
    private final ServerKeeper keeper;
    private final Promotion promotion;

    public Switchover(
            Node node, PgServer server, ReceivedChain chain, Replay replay, ServerKeeper keeper, Promotion promotion) {
        this.node = node;
        this.server = server;
        this.chain = chain;
        this.replay = replay;
        this.keeper = keeper;
        this.promotion = promotion;
    }

    public boolean isUnderWay() {
        return node.roles().state().takingOver();
    }

    /** Throws the first reason against a switchover, and changes nothing. Returns the primary. */
    public Member check() throws IOException, InterruptedException, SQLException {
        Roster roster = node.roles().roster();
        Member primary = roster.requirePrimary();
        Description theirs = node.peers().describe(primary);
        Settings ours = node.settings();
        if (!theirs.getPostgresRunning()
                || !RoleMessages.answer(primary, theirs).isPrimary()) {
            throw new Failure(
                    "PostgreSQL is not running on the primary, " + primary.name(),
                    "start it; or, to fail over, use `walferry promote --force`");
        }
        String tail = ours.tail().name().toLowerCase(Locale.ROOT);
        if (!theirs.getTail().equals(tail) || theirs.getRequiredCopies() != ours.requiredCopies()) {
            throw new Failure(
                    "%s has tail = %s and required_copies = %d, but this node has %s and %d, so a switchover would change what is promised"
                            .formatted(
                                    primary.name(),
                                    theirs.getTail(),
                                    theirs.getRequiredCopies(),
                                    tail,
                                    ours.requiredCopies()),
                    "make them the same in both walferry.toml files, and restart the agent whose file you changed");
        }
        Optional<Problem> critical = node.problems().all().stream()
                .filter(problem -> problem.severity() == Severity.CRITICAL && !PrimaryHealth.isHearsay(problem))
                .findFirst();
        if (critical.isPresent()) {
            throw new Failure(
                    "this standby is not fit to take over: " + critical.get().message(),
                    critical.get().fix());
        }
        if (promotion.isDecided() || !server.takesConnections()) {
            throw new Failure("this standby's PostgreSQL is not replaying", "see `walferry status`");
        }
        keeper.measure();
        return primary;
    }

    /** Checks, and then says what a switchover would do to others, or leave for the operator to do. */
    public List<String> preview() throws IOException, InterruptedException, SQLException {
        StepDownPreview theirs = node.peers().previewStepDown(check());
        List<String> warnings = new ArrayList<>(theirs.getWarningsList());
        InheritedChain.offeredIn(theirs, node.home(), server).ifPresent(command -> warnings.add(InheritedChain.NOTICE));
        node.problems().all().stream()
                .filter(problem -> problem.code().startsWith("replay_"))
                .forEach(problem -> warnings.add("On this node, " + problem.message() + ". A switchover ends that."));
        CommitsWillWait.warning(server, keeper.sql()).ifPresent(warnings::add);
        return warnings;
    }

    /** Returns once this node is the primary. */
    public PromotionReport run(Consumer<String> notes) throws IOException, InterruptedException, SQLException {
        Term against = node.roles().roster().term();
        Member primary = check();
        StepDownPreview theirs = node.peers().previewStepDown(primary);
        theirs.getWarningsList().forEach(notes);
        CommitsWillWait.warning(server, keeper.sql()).ifPresent(notes);
        node.roles().report(new Event.SwitchoverOrdered(against));
        try {
            Optional<InheritedChain> inherited = InheritedChain.offeredIn(theirs, node.home(), server);
            if (inherited.isPresent()) {
                notes.accept(InheritedChain.NOTICE);
                // The keeper rewrites the same setting, under this lock.
                synchronized (keeper) {
                    inherited.get().take();
                }
            }
            keeper.beginPromotion(Map.of());
            keeper.resumeReplay();
            promotion.orders().fire();
            notes.accept("waiting for replay to catch up");
            long stored = chain.require().next();
            awaitReplay(() -> node.segmentSize().numberOf(keeper.replayed().orElse(Lsn.ZERO)) >= stored - 1
                    || replay.lastOffered()
                            .filter(last -> node.segmentSize().numberOf(last) >= stored - 1)
                            .isPresent());
            notes.accept("stopping PostgreSQL on " + primary.name());
            Lsn end = new Lsn(node.peers()
                    .call(
                            primary,
                            peer -> peer.withDeadlineAfter(STEP_DOWN_LIMIT).stepDown(Done.getDefaultInstance()))
                    .getEndLsn());
            notes.accept("replaying up to its shutdown checkpoint, which ends at " + end);
            replay.steer(Goal.CATCH_UP);
            awaitReplay(() -> !keeper.replayed().orElse(Lsn.ZERO).isBefore(end));
            keepCommitsSynchronous(node.settings(), server);
            notes.accept("promoting");
            node.roles().report(new Event.SwitchoverReady());
        } catch (IOException | SQLException | Failure e) {
            Failure failure = Failure.of(e);
            LOG.warn("the switchover is called off: {}", failure.what());
            throw new Failure(
                    "the switchover is called off, and this node is still a standby: " + failure.what(),
                    failure.fix() + ". " + primary.name()
                            + " is still the primary; if its PostgreSQL was stopped, its agent starts it again",
                    e);
        } finally {
            if (!promotion.isDecided()) {
                replay.steer(Goal.FOLLOW);
            }
            node.roles().report(new Event.SwitchoverAbandoned());
            if (!promotion.isDecided()) {
                keeper.endPromotion();
            }
        }
        return promotion.await(notes);
    }

    private void awaitReplay(BooleanSupplier reached) throws IOException, InterruptedException, SQLException {
        Deadline deadline = node.clock().after(CATCH_UP_LIMIT);
        for (keeper.measure(); !reached.getAsBoolean(); keeper.measure()) {
            if (replay.obstacle().isPresent()) {
                throw replay.obstacle().orElseThrow().asFailure();
            }
            if (deadline.hasPassed() || !server.isRunning()) {
                throw new Failure(
                        "replay did not catch up within " + Durations.format(CATCH_UP_LIMIT),
                        "see this server's log, then try again");
            }
            Thread.sleep(LOOK_EVERY.toMillis());
        }
    }

    /** Puts the agent into {@code synchronous_standby_names} before the server accepts writes. */
    public static void keepCommitsSynchronous(Settings settings, PgServer server) throws IOException {
        if (settings.tail() == TailMode.SYNC
                && server.configured(StandbyNames.SETTING).isEmpty()) {
            AutoConf.update(server.pgdata(), Map.of(StandbyNames.SETTING, StandbyNames.AGENT), Set.of());
            if (server.isRunning()) {
                server.reload();
            }
        }
    }
}
