package org.walferry.core.postgres;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.OptionalLong;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import org.walferry.core.Failure;
import org.walferry.core.Polling;
import org.walferry.core.Threads;
import org.walferry.core.settings.Durations;

/** Starts one postmaster, and says why if it does not come up. */
final class Launcher {
    private static final Duration ORPHANS_LIMIT = Duration.ofSeconds(30);
    private static final Duration START_LIMIT = Duration.ofSeconds(60);
    private static final int QUOTED_LINES = 6;

    /** PostgreSQL takes a zombie for the holder of its lock files, unless this variable names it. */
    private static final String OVERLOOKED_PID = "PG_GRANDPARENT_PID";

    /** Unlike pg_ctl, which quotes paths carelessly, this tells the pid of the server that it leaves running. */
    private static final String IN_A_SESSION_OF_ITS_OWN =
            "log=$1; shift; : >>\"$log\"; setsid \"$@\" </dev/null >>\"$log\" 2>&1 & echo $!";

    private final ServerSpec spec;
    private final List<String> options;
    private final Path log;

    /** @param options those that say which server this is, and where its configuration lies */
    Launcher(ServerSpec spec, List<String> options, Path log) {
        this.spec = spec;
        this.options = options;
        this.log = log;
    }

    /** A killed postmaster's children keep its shared memory, and no new server starts while they do. */
    void awaitOrphans() throws IOException {
        Path pgdata = spec.pgdata();
        OptionalLong last = Postmaster.recordedPid(pgdata);
        if (last.isPresent()) {
            Polling.until(
                    ORPHANS_LIMIT,
                    () -> Postmaster.of(pgdata).isPresent()
                            || !(Processes.isDying(last.getAsLong()) || Processes.anyPostgresWorksIn(pgdata)));
        }
    }

    /** @param inherited what the server had in its environment before a restart */
    void startDirectly(Map<String, String> inherited) throws IOException {
        long logStart = logSize();
        List<String> command =
                new ArrayList<>(List.of("/bin/sh", "-c", IN_A_SESSION_OF_ITS_OWN, "walferry", log.toString()));
        command.addAll(postgres());
        Map<String, String> environment = new HashMap<>(inherited);
        environment.putAll(environment(spec));
        environment.put(OVERLOOKED_PID, Long.toString(zombiePid()));
        ShellCommand.Result result = ShellCommand.exec(command, environment, START_LIMIT);
        String pid = String.join("", ShellCommand.lastLines(result.output(), 1));
        if (!result.succeeded() || !pid.matches("[0-9]+")) {
            throw new Failure(
                    "could not start the server in " + spec.pgdata() + ": " + result.summary(),
                    "check that the directory exists, and that " + log + " may be written");
        }
        Polling.until(START_LIMIT, () -> isUp() || !Processes.isAlive(Long.parseLong(pid)));
        requireUp("", logStart);
    }

    /** False if systemd did not take the request. */
    boolean startThrough(ServiceUnit unit) throws IOException {
        long logStart = logSize();
        CompletableFuture<ShellCommand.Result> ended = inBackground(unit::start);
        Polling.until(START_LIMIT, () -> isUp() || ended.isDone());
        if (!isUp() && ended.isDone() && unit.warnIfUnheard("start", ended.join())) {
            return false;
        }
        String said = ended.isDone() && !ended.join().succeeded()
                ? ended.join().summary()
                : "see `systemctl status " + unit + "`";
        requireUp(" as " + unit + " (" + said + ")", logStart);
        return true;
    }

    void startWith(String command, Duration limit) throws IOException {
        CompletableFuture<ShellCommand.Result> ended =
                inBackground(() -> ShellCommand.runDetached(command, environment(spec)));
        Polling.until(limit, () -> isUp() || (ended.isDone() && !ended.join().succeeded()));
        if (!isUp()) {
            String outcome = ended.isDone() ? ended.join().summary() : "still running after " + Durations.format(limit);
            throw new Failure(
                    "pg_start_command did not start the server in " + spec.pgdata() + " (" + outcome + ")",
                    "run the command by hand as this user to see why, or correct it in walferry.toml");
        }
    }

    /** With no input, a single-user server recovers, checkpoints and exits. */
    void runSingleUser() throws IOException {
        List<String> command = postgres("--single");
        command.addAll(List.of("-c", "wal_keep_size=" + Integer.MAX_VALUE, "template1"));
        ShellCommand.Result result =
                ShellCommand.exec(command, Map.of(OVERLOOKED_PID, Long.toString(zombiePid())), Duration.ofDays(1));
        if (!result.succeeded()) {
            throw new Failure(
                    "crash recovery of " + spec.pgdata() + " failed (" + result.summary() + ")",
                    "correct what it names");
        }
    }

    static Map<String, String> environment(ServerSpec spec) {
        return Map.of("PGDATA", spec.pgdata().toString(), "PGPORT", Integer.toString(spec.port()));
    }

    Failure withLog(String what, long logStart) throws IOException {
        if (!Files.isReadable(log)) {
            return new Failure(what, "PostgreSQL's log says why");
        }
        List<String> lines = ShellCommand.lastLines(LogEnd.of(log, logStart), QUOTED_LINES);
        return new Failure(
                lines.isEmpty() ? what : what + "; its log ends with:\n  " + String.join("\n  ", lines),
                "correct what the log names; all of it is in " + log);
    }

    /**
     * Commands that start a server tend to wait for connections, which a standby takes only once its agent has served
     * it WAL. So they are left to finish in the background as soon as the postmaster is up.
     */
    private static CompletableFuture<ShellCommand.Result> inBackground(Callable<ShellCommand.Result> command) {
        CompletableFuture<ShellCommand.Result> ended = new CompletableFuture<>();
        Threads.start("pg-start-command", () -> {
            try {
                ended.complete(command.call());
            } catch (Exception e) {
                ended.complete(new ShellCommand.Result(false, String.valueOf(e.getMessage()), ""));
            }
        });
        return ended;
    }

    private boolean isUp() {
        return Postmaster.isPastStartupChecks(spec.pgdata());
    }

    private void requireUp(String how, long logStart) throws IOException {
        if (!isUp()) {
            throw withLog("PostgreSQL in " + spec.pgdata() + " did not start" + how, logStart);
        }
    }

    private long logSize() throws IOException {
        return Files.exists(log) ? Files.size(log) : 0;
    }

    private List<String> postgres(String... mode) {
        List<String> command =
                new ArrayList<>(List.of(spec.binDir().resolve("postgres").toString()));
        command.addAll(List.of(mode));
        command.addAll(options);
        // Whatever a configuration file says, no other directory is ever started in this one's name.
        command.addAll(List.of("-c", "data_directory=" + spec.pgdata()));
        return command;
    }

    /** The last postmaster, if it is dead but not yet reaped; else 0. */
    private long zombiePid() {
        return Postmaster.recordedPid(spec.pgdata()).stream()
                .filter(Processes::isZombie)
                .findFirst()
                .orElse(0);
    }
}
