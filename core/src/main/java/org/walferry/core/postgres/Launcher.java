package org.walferry.core.postgres;

import static java.util.stream.Collectors.joining;

import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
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

    private final ServerSpec spec;
    private final Path log;

    Launcher(ServerSpec spec, Path log) {
        this.spec = spec;
        this.log = log;
    }

    /** A killed postmaster's children keep its shared memory, and no new server starts while they do. */
    void awaitOrphans() throws IOException {
        Path pgdata = spec.pgdata();
        if (Postmaster.recordedPid(pgdata).isPresent()) {
            Polling.until(
                    ORPHANS_LIMIT, () -> Postmaster.of(pgdata).isPresent() || !Processes.anyPostgresWorksIn(pgdata));
        }
    }

    void startWithPgCtl() throws IOException {
        long logStart = Files.exists(log) ? Files.size(log) : 0;
        Path pidNote = Files.createTempFile("walferry-", ".pid");
        try {
            // pg_ctl gives the server a session of its own, but quotes paths carelessly and never tells the pid.
            // So it starts a shell, which notes its pid and becomes the server.
            ShellCommand.Result result = ShellCommand.exec(
                    List.of(
                            spec.binDir().resolve("pg_ctl").toString(),
                            "start",
                            "--no-wait",
                            "--silent",
                            "-p",
                            "/bin/sh",
                            "-o",
                            "-c " + ShellCommand.quote(script(pidNote))),
                    Map.of("PGDATA", spec.pgdata().toString()),
                    START_LIMIT);
            if (!result.succeeded()) {
                throw new Failure(
                        "pg_ctl could not start the server in " + spec.pgdata() + ": " + result.summary(),
                        "check that the directory exists and that " + spec.binDir() + " holds PostgreSQL's programs");
            }
            Polling.until(START_LIMIT, () -> Postmaster.isPastStartupChecks(spec.pgdata()) || hasExited(pidNote));
            if (!Postmaster.isPastStartupChecks(spec.pgdata())) {
                throw withLog("PostgreSQL in " + spec.pgdata() + " did not start", logStart);
            }
        } finally {
            Files.deleteIfExists(pidNote);
        }
    }

    /**
     * Such commands tend to wait for connections, which a standby takes only once its agent has served it WAL. So the
     * command is left to finish in the background as soon as the postmaster is up.
     */
    void startWith(String command, Duration limit) throws IOException {
        CompletableFuture<ShellCommand.Result> ended = new CompletableFuture<>();
        Threads.start("pg-start-command", () -> {
            try {
                ended.complete(ShellCommand.runDetached(command, environment(spec)));
            } catch (IOException e) {
                ended.complete(new ShellCommand.Result(false, String.valueOf(e.getMessage()), ""));
            }
        });
        Polling.until(
                limit,
                () -> Postmaster.isPastStartupChecks(spec.pgdata())
                        || (ended.isDone() && !ended.join().succeeded()));
        if (!Postmaster.isPastStartupChecks(spec.pgdata())) {
            String outcome = ended.isDone() ? ended.join().summary() : "still running after " + Durations.format(limit);
            throw new Failure(
                    "pg_start_command did not start the server in " + spec.pgdata() + " (" + outcome + ")",
                    "run the command by hand as this user to see why, or correct it in walferry.toml");
        }
    }

    /** With no input, a single-user server recovers, checkpoints and exits. */
    void runSingleUser() throws IOException {
        List<String> command =
                new ArrayList<>(List.of(spec.binDir().resolve("postgres").toString(), "--single"));
        command.addAll(arguments());
        command.addAll(List.of("-c", "wal_keep_size=" + Integer.MAX_VALUE, "template1"));
        ShellCommand.Result result =
                ShellCommand.exec(command, Map.of(OVERLOOKED_PID, Long.toString(zombiePid())), Duration.ofDays(1));
        if (!result.succeeded()) {
            throw new Failure(
                    "crash recovery of " + spec.pgdata() + " failed (" + result.summary() + ")", "mend what it names");
        }
    }

    static Map<String, String> environment(ServerSpec spec) {
        return Map.of("PGDATA", spec.pgdata().toString(), "PGPORT", Integer.toString(spec.port()));
    }

    Failure withLog(String what, long logStart) throws IOException {
        if (!Files.isReadable(log)) {
            return new Failure(what, "PostgreSQL's log says why");
        }
        try (RandomAccessFile file = new RandomAccessFile(log.toFile(), "r")) {
            List<String> lines = ShellCommand.lastLines(ShellCommand.end(file, logStart), QUOTED_LINES);
            return new Failure(
                    what + "; its log ends with:\n  " + String.join("\n  ", lines),
                    "mend what the log names; all of it is in " + log);
        }
    }

    private String script(Path pidNote) throws IOException {
        return "echo $$ >%s; export %s=%d; exec %s %s >>%s 2>&1"
                .formatted(
                        ShellCommand.quote(pidNote.toString()),
                        OVERLOOKED_PID,
                        zombiePid(),
                        ShellCommand.quote(spec.binDir().resolve("postgres").toString()),
                        arguments().stream().map(ShellCommand::quote).collect(joining(" ")),
                        ShellCommand.quote(log.toString()));
    }

    private List<String> arguments() throws IOException {
        List<String> arguments = new ArrayList<>(RecordedCommand.forServer(spec));
        // Whatever a configuration file says, no other directory is ever started in this one's name.
        arguments.addAll(List.of("-c", "data_directory=" + spec.pgdata()));
        return arguments;
    }

    /** The last postmaster, if it is dead but not yet reaped; else 0. */
    private long zombiePid() {
        return Postmaster.recordedPid(spec.pgdata()).stream()
                .filter(Processes::isZombie)
                .findFirst()
                .orElse(0);
    }

    private static boolean hasExited(Path pidNote) throws IOException {
        String pid = Files.readString(pidNote);
        return pid.endsWith("\n") && !Processes.isAlive(Long.parseLong(pid.strip()));
    }
}
