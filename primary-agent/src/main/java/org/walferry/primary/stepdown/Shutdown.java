package org.walferry.primary.stepdown;

import java.io.Closeable;
import java.io.IOException;
import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Future;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.LongFunction;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.core.Clock;
import org.walferry.core.Deadline;
import org.walferry.core.Failure;
import org.walferry.core.Polling;
import org.walferry.core.Problem;
import org.walferry.core.Threads;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.Postmaster;
import org.walferry.core.postgres.ServerProcesses;
import org.walferry.core.postgres.ServerProcesses.Child;
import org.walferry.core.wal.ControlFile;

/**
 * A clean shutdown that no client can stretch. PostgreSQL waits without limit for each walsender's client to confirm
 * its last WAL, and for {@code archive_command}. Ending those clients beforehand would not do, since they reconnect; a
 * stopping server lets nobody in, the agent included, so they are ended by SIGTERM, which leaves the shutdown clean.
 */
public final class Shutdown implements Closeable {
    /** Enough for a client that keeps up to get all that was committed. */
    static final Duration CLIENT_PATIENCE = Duration.ofSeconds(2);

    private static final Logger LOG = LoggerFactory.getLogger(Shutdown.class);
    private static final Duration LINGER_PATIENCE = Duration.ofSeconds(5);
    private static final Duration LOOK_EVERY = Duration.ofMillis(100);

    private final PgServer server;
    private final Clock clock;
    private final Set<Long> spared;
    private final LongFunction<String> names;
    private final Set<Long> ended = new HashSet<>();
    private final ExecutorService stopper = Threads.growingPool("stop");
    private @Nullable Future<Boolean> stop;
    private @Nullable Deadline clientsGoAt;

    /** {@code spared} holds the agent's own walsender, which reports on the last WAL and leaves by itself. */
    Shutdown(PgServer server, Clock clock, Set<Long> spared, LongFunction<String> names) {
        this.clock = clock;
        this.server = server;
        this.spared = spared;
        this.names = names;
    }

    static Shutdown withUnknownClients(PgServer server, Clock clock) {
        return new Shutdown(server, clock, Set.of(), pid -> "the client of process " + pid);
    }

    /**
     * For a server that must take no more writes. Its sessions end even if {@code pg_stop_command} fails, hangs or waits
     * for them. Returns once that postmaster is gone; a service manager may have started another.
     */
    public static void force(PgServer server, Clock clock) throws IOException, InterruptedException {
        Optional<Long> pid = server.postmaster().map(Postmaster::pid);
        if (pid.isPresent()) {
            try (Shutdown shutdown = withUnknownClients(server, clock)) {
                shutdown.force(() -> server.postmaster().map(Postmaster::pid).equals(pid));
            }
        }
    }

    private void force(Polling.Condition alive) throws IOException, InterruptedException {
        Deadline signalAt = clock.after(CLIENT_PATIENCE);
        Deadline quitAt = null;
        boolean asking = true;
        boolean signalled = false;
        while (alive.holds()) {
            if (asking) {
                asking = !hasStopEnded();
            } else {
                Thread.sleep(LOOK_EVERY.toMillis());
            }
            if (!signalled && (!asking || signalAt.hasPassed()) && alive.holds()) {
                server.requestFastShutdown();
                signalled = true;
            }
            hurryClients();
            if (lingers()) {
                endArchiver();
                quitAt = quitAt == null ? clock.after(LINGER_PATIENCE) : quitAt;
                if (quitAt.hasPassed()) {
                    server.stopImmediately(); // The shutdown checkpoint is written, so nothing is lost.
                }
            }
        }
        // A service manager needs a moment more, and refuses a start until then.
        Deadline giveUpAt = clock.after(LINGER_PATIENCE);
        while (asking && !giveUpAt.hasPassed()) {
            asking = !hasStopEnded();
        }
    }

    private boolean hasStopEnded() throws InterruptedException {
        try {
            return awaitStop();
        } catch (Failure e) {
            LOG.warn("{}; stopping it with pg_ctl", e.what());
            return true;
        }
    }

    /**
     * Returns once the server is gone, or has written its shutdown checkpoint and only lingers. It can write no more
     * WAL then, so nobody need wait for the rest.
     */
    void awaitLastCheckpoint(Runnable meanwhile) throws IOException, InterruptedException {
        while (!awaitStop()) {
            meanwhile.run();
            if (hurryClients() && lingers()) {
                return;
            }
        }
    }

    /** For a shutdown that takes long all the same. */
    Problem slowness() {
        List<String> left = clients().stream()
                .filter(client -> !spared.contains(client.pid()))
                .map(client -> names.apply(client.pid()))
                .toList();
        return Problem.critical(
                "switchover_unfinished",
                "PostgreSQL is being stopped for a switchover, and has not shut down yet"
                        + (left.isEmpty() ? "" : "; it waits for " + String.join(", ", left)),
                left.isEmpty()
                        ? "see its log: a checkpoint takes its time, and pg_stop_command, if set, must end"
                        : "see why that process ignores SIGTERM; `kill -KILL` on it calls the switchover off");
    }

    /** Whether the server has shut down, and its postmaster is still there. */
    private boolean lingers() throws IOException {
        return server.isStopping() && ControlFile.read(server.pgdata()).state() == ControlFile.State.SHUT_DOWN;
    }

    /** Returns once the server is gone. An archiver that outlasts its patience is ended. */
    void finish(Duration archiverPatience) throws IOException, InterruptedException {
        Deadline archiverGoesAt = clock.after(archiverPatience);
        while (!awaitStop() || server.isRunning()) {
            if (hurryClients() && archiverGoesAt.hasPassed() && lingers()) {
                endArchiver();
            }
        }
    }

    /** Kills a stop command that still runs. Left to itself, it might stop a server that was given back to its clients. */
    @Override
    public void close() {
        boolean interrupted = Thread.interrupted(); // Or it would not be waited for.
        Threads.stop(stopper);
        if (interrupted) {
            Thread.currentThread().interrupt();
        }
    }

    /** True if the stop has come to its end within a moment. One that has ended is begun again by the next call. */
    private boolean awaitStop() throws InterruptedException {
        try {
            if (stop == null) {
                stop = stopper.submit(() -> {
                    server.stop();
                    return true;
                });
            }
            stop.get(LOOK_EVERY.toMillis(), TimeUnit.MILLISECONDS);
            stop = null;
            return true;
        } catch (TimeoutException e) {
            return false;
        } catch (RejectedExecutionException e) {
            throw new Failure("the primary's agent is stopping", "start it again");
        } catch (ExecutionException e) {
            stop = null;
            throw Failure.of(e);
        }
    }

    /** True once their time is up. Again and again, since a process may get stuck in telling its client that it ends. */
    private boolean hurryClients() {
        if (clientsGoAt == null && server.isStopping()) {
            clientsGoAt = clock.after(CLIENT_PATIENCE);
        }
        if (clientsGoAt == null || !clientsGoAt.hasPassed()) {
            return false;
        }
        for (ProcessHandle client : clients()) {
            if (!spared.contains(client.pid()) && client.destroy() && ended.add(client.pid())) {
                LOG.info("disconnecting {}, so that the shutdown can end", names.apply(client.pid()));
            }
        }
        return true;
    }

    /** The archiver first, so that it takes up no further file. */
    private void endArchiver() {
        ServerProcesses.of(server).archiver().map(Child::process).ifPresent(archiver -> {
            archiver.destroy();
            archiver.descendants().forEach(ProcessHandle::destroy);
        });
    }

    /** None unless the server is stopping. */
    private List<ProcessHandle> clients() {
        ServerProcesses processes = ServerProcesses.of(server);
        return !server.isStopping()
                ? List.of()
                : Stream.concat(processes.clients().stream(), processes.walsenders().stream())
                        .map(Child::process)
                        .toList();
    }
}
