package org.walferry.primary.stepdown;

import java.io.Closeable;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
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
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.core.Deadline;
import org.walferry.core.Failure;
import org.walferry.core.Problem;
import org.walferry.core.Threads;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.Postmaster;
import org.walferry.core.wal.ControlFile;

/**
 * A clean shutdown that no client can stretch. PostgreSQL waits without limit for each walsender's client to confirm
 * its last WAL, and for {@code archive_command}. Ending those clients beforehand would not do, since they reconnect; a
 * stopping server lets nobody in, the agent included, so they are ended by SIGTERM, which leaves the shutdown clean.
 */
final class Shutdown implements Closeable {
    /** Enough for a client that keeps up to get all that was committed. */
    static final Duration CLIENT_PATIENCE = Duration.ofSeconds(2);

    private static final Logger LOG = LoggerFactory.getLogger(Shutdown.class);
    private static final Duration LOOK_EVERY = Duration.ofMillis(100);

    /** Process titles, which are set whatever {@code update_process_title} says. Only a client's names a peer. */
    private static final Pattern CLIENT = Pattern.compile(" walsender |\\[local]|\\(\\d+\\)");

    private static final Pattern ARCHIVER = Pattern.compile(": archiver\\b");

    private final PgServer server;
    private final Set<Long> spared;
    private final LongFunction<String> names;
    private final Set<Long> ended = new HashSet<>();
    private final ExecutorService stopper = Threads.growingPool("stop");
    private @Nullable Future<Boolean> stop;
    private @Nullable Deadline clientsGoAt;

    /** {@code spared} holds the agent's own walsender, which reports on the last WAL and leaves by itself. */
    Shutdown(PgServer server, Set<Long> spared, LongFunction<String> names) {
        this.server = server;
        this.spared = spared;
        this.names = names;
    }

    static Shutdown withUnknownClients(PgServer server) {
        return new Shutdown(server, Set.of(), pid -> "the client of process " + pid);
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
        List<String> left = children(CLIENT).stream()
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
        Deadline archiverGoesAt = Deadline.after(archiverPatience);
        while (!awaitStop() || server.isRunning()) {
            if (hurryClients() && archiverGoesAt.hasPassed() && lingers()) {
                for (ProcessHandle archiver : children(ARCHIVER)) {
                    // The archiver first, so that it takes up no further file.
                    archiver.destroy();
                    archiver.descendants().forEach(ProcessHandle::destroy);
                }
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
            clientsGoAt = Deadline.after(CLIENT_PATIENCE);
        }
        if (clientsGoAt == null || !clientsGoAt.hasPassed()) {
            return false;
        }
        for (ProcessHandle client : children(CLIENT)) {
            if (!spared.contains(client.pid()) && client.destroy() && ended.add(client.pid())) {
                LOG.info("disconnecting {}, so that the shutdown can end", names.apply(client.pid()));
            }
        }
        return true;
    }

    private List<ProcessHandle> children(Pattern title) {
        return server
                .postmaster()
                .filter(postmaster -> postmaster.status() == Postmaster.Status.STOPPING)
                .flatMap(postmaster -> ProcessHandle.of(postmaster.pid()))
                .stream()
                .flatMap(ProcessHandle::children)
                .filter(child -> titleOf(child).filter(title.asPredicate()).isPresent())
                .toList();
    }

    private static Optional<String> titleOf(ProcessHandle process) {
        try {
            return Optional.of(Files.readString(
                    Path.of("/proc", Long.toString(process.pid()), "cmdline"), StandardCharsets.ISO_8859_1));
        } catch (IOException gone) {
            return Optional.empty();
        }
    }
}
