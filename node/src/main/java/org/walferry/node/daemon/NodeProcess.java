package org.walferry.node.daemon;

import java.io.Closeable;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.cluster.agent.Agent;
import org.walferry.cluster.agent.Node;
import org.walferry.cluster.agent.Parts;
import org.walferry.cluster.protocol.Advice;
import org.walferry.cluster.protocol.FailoverOutlook;
import org.walferry.cluster.protocol.MemberState;
import org.walferry.cluster.protocol.RoleState;
import org.walferry.cluster.store.Roles;
import org.walferry.core.BackgroundTask;
import org.walferry.core.Clock;
import org.walferry.core.Failure;
import org.walferry.core.Problem;
import org.walferry.core.Problem.Severity;
import org.walferry.core.Problems;
import org.walferry.core.Signal;
import org.walferry.core.archive.ChainMark;
import org.walferry.core.backup.BackupStore;
import org.walferry.core.control.HomeLock;
import org.walferry.core.disk.DirectoryWatch;
import org.walferry.core.home.Home;
import org.walferry.core.hook.HookServer;
import org.walferry.core.link.MemberServer;
import org.walferry.core.link.Peers;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.Postmaster;
import org.walferry.core.postgres.ServerSpec;
import org.walferry.core.postgres.ServiceUnit;
import org.walferry.core.status.TrafficMeter;
import org.walferry.core.systemd.ClusterRegistration;
import org.walferry.node.checkup.CheckupService;
import org.walferry.node.failover.LeaseDriver;
import org.walferry.node.http.Routes;
import org.walferry.node.replaced.AutoRejoin;
import org.walferry.node.replaced.BootCheck;
import org.walferry.node.replaced.Failback;
import org.walferry.node.replaced.ReplacementDriver;
import org.walferry.primary.PrimaryAgent;
import org.walferry.recovery.layout.DataDirectory;
import org.walferry.recovery.layout.RecoveryLeftovers;
import org.walferry.standby.StandbyAgent;

/** Runs one agent after another for a home, behind a port and a control socket that stay open throughout. */
public final class NodeProcess implements LeaseDriver.Surroundings {
    private static final Logger LOG = LoggerFactory.getLogger(NodeProcess.class);
    private static final Duration ROUND = Duration.ofSeconds(1);
    private static final Duration CHANGE_OVER = Duration.ofSeconds(30);

    private final Home home;
    private final Clock clock;
    private final Signal changes = new Signal();
    private final Problems processProblems = new Problems();
    private final TrafficMeter traffic = new TrafficMeter();
    private final AtomicBoolean paused = new AtomicBoolean();
    private volatile boolean stopping;
    private volatile boolean busy;
    private volatile boolean idle = true;
    private volatile boolean booting;
    private volatile @Nullable Hosted hosted;
    private volatile @Nullable LeaseDriver lease;

    record Hosted(Node node, Agent agent, MemberState began) {}

    public NodeProcess(Home home, Clock clock) {
        this.clock = clock;
        this.home = home;
    }

    /** Returns after {@link #stop}. */
    public void run() throws IOException, InterruptedException {
        try (Parts parts = new Parts()) {
            parts.add(HomeLock.take(home.dir()));
            ResidentCode.load(home.dir());
            home.archive();
            claimCluster();
            Roles.migrate(home);
            Roles roles = new Roles(home, clock);
            Peers peers = parts.add(new Peers(roles));
            StatusSource status = new StatusSource(
                    home,
                    traffic,
                    () -> problems(roles),
                    this::hosted,
                    paused::get,
                    () -> roles.failover().status());
            booting = Readiness.isAwaited()
                    && home.server().filter(server -> !server.isRunning()).isPresent();
            AutoRejoin rejoin = parts.add(new AutoRejoin(home, roles, peers, clock, booting));
            Failback failback = new Failback(home, roles, processProblems, rejoin, clock);
            LeaseDriver driver = parts.add(new LeaseDriver(home, roles, peers, processProblems, clock, this));
            lease = driver;
            parts.add(new ControlServer(home.dir(), new ControlHandler(this, status, roles, peers, failback, driver)));
            MemberServer port = parts.add(new MemberServer(home.listen(), roles));
            parts.add(port.offer(new PeerService(this, home, roles, driver)));
            parts.add(port.offer(new CheckupService(home, status::live)));
            parts.add(Routes.start(home, status::live, () -> roles.state().isPrimary()));
            Signal written = new Signal();
            parts.add(DirectoryWatch.start(home.dir(), name -> {
                if (Roles.isStoredIn(name)) {
                    written.fire();
                }
            }));
            parts.add(new BackgroundTask("roster", written, ROUND.multipliedBy(5), processProblems, roles::reload));
            parts.add(new BackgroundTask(
                    "role", roles.changes(), ROUND.multipliedBy(5), processProblems, () -> problems(roles)));
            parts.add(new MemberCalls(home, roles, peers, processProblems, clock));
            LOG.info("{} listens on {}", roles.self(), home.listen());
            parts.add(new BackgroundTask("gauge", ROUND.multipliedBy(10), processProblems, status::measureArchive));
            driver.start();
            if (booting) {
                new BootCheck(home, roles, peers, clock).run(rejoin, driver::mayAcceptWrites);
            }
            booting = false;
            Readiness.ready();
            while (!stopping) {
                workUntilPaused(roles, port, peers, rejoin);
                awaitUntil(() -> stopping || !paused.get());
            }
        }
    }

    /** A home may be older than its host's package, or than the cluster's folder. */
    private void claimCluster() throws IOException {
        ServerSpec server = home.node().server();
        try {
            if (server != null) {
                new ClusterRegistration(home.dir(), server)
                        .claim(home.roster().facts().major());
            }
        } catch (IOException e) {
            LOG.warn("cannot run PostgreSQL through systemd: {}", Failure.of(e).what());
        }
    }

    /**
     * A server that this service started has no unit to stop it in order. It would get only the host's last signal, with
     * no agent to ship its last WAL.
     */
    public void stopServerIfHostGoesDown() {
        try {
            Optional<PgServer> server = home.server()
                    .filter(own -> Readiness.isAwaited()
                            && own.postmaster()
                                    .filter(Postmaster::sharesOurControlGroup)
                                    .isPresent());
            if (server.isPresent() && ServiceUnit.isHostShuttingDown()) {
                LOG.info("stopping PostgreSQL, since the host is going down");
                Readiness.needsToStop(Duration.ofMinutes(10));
                server.get().stop();
            }
        } catch (IOException | Failure e) {
            LOG.warn("could not stop PostgreSQL: {}", Failure.of(e).what());
        }
    }

    /** So that PostgreSQL's log gives the cause too. */
    private void refuseHooksForAWhile(Failure why) throws InterruptedException {
        try (Parts parts = new Parts()) {
            try {
                parts.add(new HookServer(home.dir(), request -> {
                    // Unslowed, restore_command would put this line into the log ten times a second.
                    Thread.sleep(ROUND.toMillis() / 2);
                    throw why;
                }));
            } catch (IOException | Failure e) {
                LOG.debug("the hooks go unanswered", e);
            }
            changes.await(() -> stopping || paused.get(), ROUND);
        }
    }

    /** The process's own problems, with what the role protocol has to say now. */
    private synchronized List<Problem> problems(Roles roles) {
        processProblems.set("advice", roles.advice().map(Advice::problem).filter(problem -> !paused.get()));
        FailoverOutlook failover = roles.failover();
        processProblems.set("etcd", failover.etcdProblem());
        processProblems.set("failover", failover.problem());
        return processProblems.all();
    }

    private void workUntilPaused(Roles roles, MemberServer port, Peers peers, AutoRejoin rejoin)
            throws InterruptedException {
        busy = true;
        try (Parts parts = new Parts()) {
            parts.add(roles.onChange(changes::fire));
            boolean driving = false;
            while (!stopping && !paused.get()) {
                try {
                    if (!driving) {
                        roles.restart();
                        Node node = new Node(home, home.archive(), roles, port, peers, processProblems, traffic, clock);
                        if (home.server().isPresent()) {
                            parts.add(new ReplacementDriver(node, home.server().orElseThrow(), rejoin));
                        }
                        driving = true;
                    }
                    host(new Node(home, home.archive(), roles, port, peers, new Problems(), traffic, clock));
                } catch (IOException | Failure e) {
                    processProblems.raise("agent", Problem.of("agent_cannot_start", Severity.CRITICAL, e));
                    refuseHooksForAWhile(Failure.of(e));
                }
            }
        } finally {
            busy = false;
            changes.fire();
        }
    }

    /** Returns when the state needs another agent. */
    private void host(Node node) throws IOException, InterruptedException {
        idle = false;
        try (Parts parts = new Parts()) {
            MemberState began = node.roles().state();
            AtomicBoolean restart = new AtomicBoolean();
            Agent agent = parts.add(start(node, began, () -> {
                restart.set(true);
                changes.fire();
            }));
            LOG.info("running as {} agent", agent instanceof PrimaryAgent ? "the primary" : "a standby");
            parts.add(new Maintenance(node));
            processProblems.clear("agent");
            hosted = new Hosted(node, agent, began);
            parts.add(() -> hosted = null);
            changes.fire();
            awaitUntil(() -> stopping
                    || paused.get()
                    || restart.get()
                    || needsAnotherAgent(began, node.roles().state()));
        } finally {
            idle = true;
            changes.fire();
        }
    }

    /** A primary agent serves one term. Its problems end with it, since their fixes are a primary's. */
    private static boolean needsAnotherAgent(MemberState began, MemberState now) {
        return now.hosting() != began.hosting()
                || (began.isPrimary() && now.role() instanceof RoleState.Replaced)
                || (now.isPrimary()
                        && !(began.isPrimary()
                                && began.roster().term().isSameAs(now.roster().term())));
    }

    /** Clears what the other role, or a killed process, left behind. */
    private Agent start(Node node, MemberState state, Runnable restart) throws IOException, InterruptedException {
        if (state.hosting() == MemberState.Hosting.NO_AGENT) {
            throw Advice.of(state, node.roles().millis())
                    .orElseThrow()
                    .problem()
                    .asFailure();
        }
        node.archive().clearTemporaryFiles();
        new BackupStore(node.archive()).clearUnfinished();
        if (state.hosting() == MemberState.Hosting.STANDBY_AGENT) {
            return new StandbyAgent(node);
        }
        DataDirectory.requireFinished(home.server().orElseThrow().pgdata());
        // While a full disk keeps the new role from being stored, a restart brings back one that needs the chain.
        if (Roles.read(home).hosting() == MemberState.Hosting.PRIMARY_AGENT) {
            ChainMark.clear(node.archive());
        }
        RecoveryLeftovers.removeFromPrimary(home.server().orElseThrow());
        return new PrimaryAgent(node, restart);
    }

    private void awaitUntil(BooleanSupplier condition) throws InterruptedException {
        while (!changes.await(condition, Duration.ofHours(1))) {
            LOG.trace("still waiting");
        }
    }

    /** Under automatic failover, a server that is to outlive its agent must be rid of its guard. */
    public void pauseFailover() {
        try {
            if (lease != null) {
                lease.pauseForStop();
            }
        } catch (IOException | Failure e) {
            LOG.warn("could not pause automatic failover: {}", Failure.of(e).what());
        }
    }

    @Override
    public Optional<Agent> agent() {
        return hosted().map(Hosted::agent);
    }

    @Override
    public boolean isPaused() {
        return paused.get();
    }

    @Override
    public boolean isBooting() {
        return booting;
    }

    public void stop() {
        stopping = true;
        changes.fire();
    }

    Clock clock() {
        return clock;
    }

    Optional<Hosted> hosted() {
        return Optional.ofNullable(hosted);
    }

    /** The agent, if it is of this kind. One that is just starting is waited for. */
    <T extends Agent> Optional<T> agent(Class<T> kind) throws InterruptedException {
        changes.await(() -> hosted != null || idle, CHANGE_OVER);
        Hosted now = hosted().orElseThrow(() -> processProblems
                .about("agent")
                .map(Problem::asFailure)
                .orElse(new Failure("the agent is paused, or changing its role", "try again in a moment")));
        return Optional.of(now.agent()).filter(kind::isInstance).map(kind::cast);
    }

    PrimaryAgent awaitPrimaryAgent() throws InterruptedException {
        changes.await(() -> hosted().filter(now -> now.began().isPrimary()).isPresent(), CHANGE_OVER);
        return agent(PrimaryAgent.class)
                .orElseThrow(() -> new Failure(
                        "the server is writable, but its agent has not changed over", "see `walferry status`"));
    }

    /** Returns once no agent runs. */
    Closeable pause() throws InterruptedException {
        if (!paused.compareAndSet(false, true)) {
            throw new Failure("a rejoin or restore is already working in this home", "wait for it to end");
        }
        changes.fire();
        awaitUntil(() -> !busy);
        LOG.info("paused for a command");
        return () -> {
            paused.set(false);
            changes.fire();
        };
    }
}
