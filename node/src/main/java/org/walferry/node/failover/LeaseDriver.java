package org.walferry.node.failover;

import java.io.Closeable;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.cluster.agent.Agent;
import org.walferry.cluster.agent.Parts;
import org.walferry.cluster.lease.Fitness;
import org.walferry.cluster.lease.LeaseLook;
import org.walferry.cluster.lease.LeaseNote;
import org.walferry.cluster.lease.LeaseTerms;
import org.walferry.cluster.protocol.Effect;
import org.walferry.cluster.protocol.Event;
import org.walferry.cluster.protocol.LeaseRules;
import org.walferry.cluster.protocol.LeaseState;
import org.walferry.cluster.protocol.MemberState;
import org.walferry.cluster.store.Roles;
import org.walferry.core.BackgroundTask;
import org.walferry.core.Clock;
import org.walferry.core.Deadline;
import org.walferry.core.Failure;
import org.walferry.core.Polling;
import org.walferry.core.Problem;
import org.walferry.core.Problems;
import org.walferry.core.Signal;
import org.walferry.core.Threads;
import org.walferry.core.disk.Durable;
import org.walferry.core.home.Home;
import org.walferry.core.link.Peers;
import org.walferry.core.members.Member;
import org.walferry.core.postgres.PgServer;
import org.walferry.primary.PrimaryAgent;
import org.walferry.standby.StandbyAgent;

/**
 * The role protocol's driver for automatic failover. It belongs to the process, so that the lease is kept through a change
 * of agent. With {@code failover = manual} it only answers a primary that has {@code auto}.
 */
public final class LeaseDriver implements Closeable {
    private static final Logger LOG = LoggerFactory.getLogger(LeaseDriver.class);
    private static final Duration GUARD_RETRY = Duration.ofSeconds(10);

    private final Home home;
    private final Roles roles;
    private final Clock clock;
    private final Problems problems;
    private final Surroundings process;
    private final LeaseTerms terms;
    private final Parts parts = new Parts();
    private final Signal wake = new Signal();
    private final LeaseCalls calls;
    private final Guard guard;
    private final ServerProbe probe;
    private final BootClock bootClock;
    private final LeaseJournal journal = new LeaseJournal();
    private final ExecutorService starter = Threads.growingPool("resume");
    private final AtomicBoolean lifting = new AtomicBoolean();
    private Deadline guardRetryAt;

    /** What the driver needs of its process. */
    public interface Surroundings {
        Optional<Agent> agent();

        /** A command is working in the data directory. */
        boolean isPaused();

        /** systemd is about to start the server itself. */
        boolean isBooting();
    }

    public LeaseDriver(Home home, Roles roles, Peers peers, Problems problems, Clock clock, Surroundings process) {
        this.home = home;
        this.roles = roles;
        this.clock = clock;
        this.problems = problems;
        this.process = process;
        terms = roles.state().policy().lease();
        guardRetryAt = clock.passed();
        bootClock = new BootClock(terms.leaseMillis());
        guard = parts.add(new Guard(home.dir()));
        calls = parts.add(new LeaseCalls(home, roles, peers, problems));
        probe = new ServerProbe(home, clock, terms);
        parts.add(() -> Threads.stop(starter));
    }

    public void start() {
        if (LeaseRules.applies(roles.state()) || Guard.isArmedIn(home.dir())) {
            parts.add(new BackgroundTask("probe", Duration.ofMillis(terms.roundMillis()), problems, probe::probe));
            parts.add(roles.onChange(wake::fire));
            parts.add(new BackgroundTask(
                    "lease",
                    wake,
                    () -> Duration.ofMillis(LeaseRules.millisBetweenLooks(roles.state(), roles.millis())),
                    problems,
                    this::look));
        }
    }

    public LeaseNote answer(Member caller, LeaseNote note) throws IOException {
        return calls.report(new Event.NoteCame(caller, note)).stream()
                .flatMap(effect -> effect instanceof Effect.Reply reply ? Stream.of(reply.note()) : Stream.empty())
                .findFirst()
                .orElseThrow();
    }

    /** Returns once the order is in force, with what the operator should know besides. */
    public List<String> orderPause(boolean paused) throws IOException {
        if (!terms.auto()) {
            throw new Failure(
                    "this member has failover = manual",
                    "run this on a member that has failover = auto, if there is any");
        }
        calls.report(new Event.PauseOrdered(paused));
        return new PauseWatch(roles, guard, paused).await();
    }

    /** Whether a primary has the lease, or needs none. False until the first look. */
    public boolean mayAcceptWrites() {
        MemberState state = roles.state();
        return !LeaseRules.applies(state)
                || !state.isPrimary()
                || (!state.isFenced() && state.lease().holding().stage() != LeaseState.Stage.UNSEEN);
    }

    /** Before a clean stop, so that the server can outlive the agent. */
    public void pauseForStop() throws IOException {
        Optional<PgServer> server = home.server();
        if (!LeaseRules.applies(roles.state()) || server.isEmpty()) {
            return;
        }
        calls.report(new Event.AgentStopping());
        wake.fire();
        Polling.Condition guarded = () -> Guard.isArmedIn(home.dir())
                && roles.state().isPrimary()
                && !roles.state().isFenced()
                && server.get().isRunning();
        if (!Polling.until(
                        Duration.ofMillis(LeaseTerms.holdMillis(terms.leaseMillis())),
                        () -> !guarded.holds() && isSaved())
                && guarded.holds()) {
            LOG.error(
                    "neither etcd nor every candidate has heard that failover is to pause, so the guard will stop PostgreSQL"
                            + " when the lease runs out; fix: start this agent again at once");
        }
    }

    private boolean isSaved() {
        LeaseState lease = roles.state().lease();
        return Objects.equals(lease.saving().onDisk().tenure(), lease.memory().tenure());
    }

    private void look() throws IOException {
        bootClock.compare(BootClock.uptimeMillis(), roles.millis());
        Optional<PgServer> server = home.server();
        LeaseLook look = observe(server);
        List<Effect> effects = calls.report(new Event.LeaseObserved(look));
        journal.note(roles.state(), look);
        if (server.isPresent()) {
            for (Effect effect : effects) {
                carryOut(effect, server.get(), look);
            }
        }
        problems.set(
                "guard",
                guard.failure()
                        .map(why -> Problem.warning("guard_failed", "the guard cannot run: " + why.what(), why.fix())));
    }

    private LeaseLook observe(Optional<PgServer> server) throws IOException {
        Agent agent = process.agent().orElse(null);
        StandbyAgent standby = agent instanceof StandbyAgent it ? it : null;
        Fitness fitness = server.isEmpty()
                ? Fitness.ARCHIVE_ONLY
                : !home.settings().applyDelay().isZero()
                        ? Fitness.DELAYED
                        : standby != null && standby.canBePromoted() ? Fitness.FIT : Fitness.NOT_REPLAYING;
        return new LeaseLook(
                server.map(probe::look).orElse(LeaseLook.Server.DOWN),
                server.filter(PgServer::hasStandbySignal).isPresent(),
                !roles.state().isPrimary()
                        && Guard.isArmedIn(home.dir())
                        && server.isPresent()
                        && server.get().isWritable(),
                guard.look(),
                fitness,
                standby == null ? 0 : standby.progress(),
                agent instanceof PrimaryAgent primary ? primary.shipped() : LeaseLook.Shipped.NOTHING);
    }

    private void carryOut(Effect effect, PgServer server, LeaseLook look) throws IOException {
        if (effect instanceof Effect.ArmGuard arm) {
            guard.arm(server.pgdata(), bootClock.onBootClock(arm.until()));
        } else if (effect instanceof Effect.Fence) {
            guard.arm(server.pgdata(), 0);
            if (guard.failure().isPresent() && (!server.hasStandbySignal() || server.isWritable())) {
                server.kill();
                PgServer.writeStandbySignal(server.pgdata());
            }
        } else if (effect instanceof Effect.RetireGuard
                && (look.guard() != LeaseLook.Guard.BROKEN || guardRetryAt.hasPassed())) {
            guardRetryAt = clock.after(GUARD_RETRY);
            guard.retire(
                    server.pgdata(), roles.state().isPrimary() && !roles.state().isDownOnPurpose());
        } else if (effect instanceof Effect.KillServer) {
            LOG.warn("killing PostgreSQL, since it does not answer and must not open any more");
            server.kill();
        } else if (effect instanceof Effect.LiftFence && !process.isPaused() && lifting.compareAndSet(false, true)) {
            starter.execute(() -> resume(server));
        }
    }

    private void resume(PgServer server) {
        try {
            if (guard.failure().isPresent() && !roles.state().hasRivals()) {
                Durable.delete(PgServer.standbySignalIn(server.pgdata()));
            } else if (!guard.lift(server)) {
                return;
            }
            // One that was started under the signal would stay in recovery.
            server.stopImmediately();
            if (!process.isBooting()) {
                server.launch();
            }
        } catch (IOException | Failure e) {
            LOG.error(
                    "cannot start PostgreSQL again: {}; fix: {}",
                    Failure.of(e).what(),
                    Failure.of(e).fix());
        } finally {
            lifting.set(false);
        }
    }

    @Override
    public void close() {
        parts.close();
    }
}
