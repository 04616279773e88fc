package org.walferry.node.replaced;

import java.io.IOException;
import java.nio.file.Path;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.cluster.protocol.Event;
import org.walferry.core.Clock;
import org.walferry.core.Failure;
import org.walferry.core.home.Home;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.Postmaster;
import org.walferry.core.wal.ClusterFacts;
import org.walferry.core.wal.ControlFile;
import org.walferry.primary.stepdown.Shutdown;
import org.walferry.recovery.layout.DataDirectory;
import org.walferry.recovery.layout.ReadOnlySettings;
import org.walferry.recovery.layout.RecoverySettings;

/** What is done to the server of a node that is not the primary. One thread uses it, and every step is safe to repeat. */
final class ReplacedServer {
    private static final Logger LOG = LoggerFactory.getLogger(ReplacedServer.class);
    private static final int STARTS_BEFORE_DOUBT = 3;
    private static final String OTHER_WAYS =
            "make a new server with `walferry restore --as-primary`, or promote a standby";

    private final Home home;
    private final Clock clock;
    private final PgServer server;
    private final Path pgdata;
    private final ClusterFacts cluster;

    /** Only a server that was stopped here is started here: one that its operator has stopped stays down. */
    private PgServer.@Nullable Relaunch owedStart;

    private int failedStarts;
    private boolean closed;

    ReplacedServer(Home home, PgServer server, Clock clock) throws IOException {
        this.home = home;
        this.clock = clock;
        this.server = server;
        pgdata = server.pgdata();
        cluster = home.roster().facts();
    }

    Event.ServerObserved observe() throws IOException {
        boolean exists = holdsOurCluster();
        boolean writable = exists && server.isWritable();
        return new Event.ServerObserved(
                server.postmaster().map(Postmaster::pid).orElse(0L),
                !exists || server.hasStandbySignal(),
                writable,
                writable ? ControlFile.read(pgdata).newestTimeline() : 0);
    }

    /** False for another cluster's directory, which is not ours to change, and for one that cannot start at all. */
    private boolean holdsOurCluster() throws IOException {
        try {
            return ControlFile.read(pgdata).facts().equals(cluster);
        } catch (Failure unreadable) {
            return false;
        }
    }

    /** Whether it can run as it is, which the remains of a restore cannot. */
    boolean isWhole() throws IOException {
        return holdsOurCluster() && !DataDirectory.isUnfinished(pgdata);
    }

    /** Leaves the server down. It is stopped even if the disk takes no signal. */
    void barWrites() throws IOException, InterruptedException {
        try {
            PgServer.writeStandbySignal(pgdata);
        } catch (IOException e) {
            throw new Failure(
                    "cannot write " + PgServer.standbySignalIn(pgdata) + ": "
                            + Failure.of(e).what(),
                    "leave PostgreSQL stopped, since it would accept writes, and make room or correct the permissions",
                    e);
        } finally {
            stop();
        }
    }

    /** For a directory whose writes are barred. */
    void keepReadOnly() throws IOException, InterruptedException {
        if (server.hasStandbySignal() && isWhole()) {
            configure(ReadOnlySettings.followingNobody());
            if (owedStart != null) {
                start();
            }
        }
    }

    /** Takes the next step towards accepting writes on a timeline above the given one, and those in the archive. */
    void reopen(int aboveTimeline) throws IOException, InterruptedException {
        if (!isWhole()) {
            throw new Failure(
                    "the failback cannot go on, since " + pgdata + " is not a whole data directory", OTHER_WAYS);
        }
        failedStarts = server.isRunning() ? (server.takesConnections() ? 0 : failedStarts) : failedStarts + 1;
        stepTowardsOpening(aboveTimeline);
        if (failedStarts > STARTS_BEFORE_DOUBT) {
            throw new Failure(
                    "the failback cannot go on, since PostgreSQL stops again after every start",
                    "correct what " + server.logFile() + " names; or " + OTHER_WAYS);
        }
    }

    private void stepTowardsOpening(int aboveTimeline) throws IOException, InterruptedException {
        // PostgreSQL removes the signal first, and then notes its new timeline.
        boolean barred = server.hasStandbySignal();
        ControlFile control = ControlFile.read(pgdata);
        boolean recovering = control.state() == ControlFile.State.ARCHIVE_RECOVERY;
        if (!barred && (control.newestTimeline() > aboveTimeline || (recovering && server.isRunning()))) {
            start();
            return;
        }
        if (!barred || (control.state() == ControlFile.State.PRODUCTION && server.takesConnections())) {
            barWrites();
        }
        configure(ReadOnlySettings.openingAbove(
                control.newestTimeline(), Math.max(aboveTimeline, home.archive().newestTimeline())));
        start();
        if (recovering) {
            // PostgreSQL replays all that pg_wal holds before it looks at the request.
            server.requestPromotion();
        }
    }

    private void configure(ReadOnlySettings settings) throws IOException, InterruptedException {
        if (!settings.areWrittenIn(pgdata)) {
            stop();
            RecoverySettings.raiseLimits(server);
            settings.write(server, home);
            stop(); // A service manager may have been quicker.
        }
    }

    private void stop() throws IOException, InterruptedException {
        if (server.isRunning()) {
            LOG.warn("stopping PostgreSQL and ending its sessions, since this node is not the primary");
            owedStart = server.relaunch();
            Shutdown.force(server, clock);
        }
    }

    private synchronized void start() throws IOException {
        if (!closed && !server.isRunning()) {
            LOG.info("starting PostgreSQL{}", server.hasStandbySignal() ? " read-only" : "");
            Objects.<PgServer.Relaunch>requireNonNullElse(owedStart, server::launch)
                    .run();
        }
        owedStart = null;
    }

    /** Waits for a start that is under way. A command that has paused the agent could not see that server yet. */
    synchronized void startNoMore() {
        closed = true;
    }
}
