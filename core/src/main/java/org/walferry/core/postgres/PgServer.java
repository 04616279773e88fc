package org.walferry.core.postgres;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Failure;
import org.walferry.core.Polling;
import org.walferry.core.disk.Durable;
import org.walferry.core.settings.Durations;
import org.walferry.core.settings.Settings;
import org.walferry.core.wal.ControlFile;

/** One PostgreSQL server on this host. It keeps no state, so any thread may use it. */
public final class PgServer {
    /** The log of a server started here, in its data directory. */
    public static final String LOG_FILE = "walferry-postgres.log";

    private static final Duration PROGRAM_LIMIT = Duration.ofSeconds(30);
    private static final Duration STOP_LIMIT = Duration.ofMinutes(5);

    private final ServerSpec spec;
    private final @Nullable Settings settings;

    /** A node's own server, started and stopped with the operator's commands where those are set. */
    public PgServer(ServerSpec spec, Settings settings) {
        this.spec = spec;
        this.settings = settings;
    }

    /** A server that no service manager knows, such as a drill's. */
    public PgServer(ServerSpec spec) {
        this.spec = spec;
        this.settings = null;
    }

    public ServerSpec spec() {
        return spec;
    }

    public Path pgdata() {
        return spec.pgdata();
    }

    public Path logFile() {
        return pgdata().resolve(LOG_FILE);
    }

    public Optional<Postmaster> postmaster() {
        return Postmaster.of(pgdata());
    }

    public boolean isRunning() {
        return postmaster().isPresent();
    }

    public boolean takesConnections() {
        return postmaster()
                .filter(running -> running.status() == Postmaster.Status.READY)
                .isPresent();
    }

    /** Whether recovery is over and clients can write. */
    public boolean isWritable() throws IOException {
        return takesConnections() && ControlFile.read(pgdata()).state() == ControlFile.State.PRODUCTION;
    }

    public boolean isStopping() {
        return postmaster()
                .filter(running -> running.status() == Postmaster.Status.STOPPING)
                .isPresent();
    }

    public boolean hasStandbySignal() {
        return Files.exists(standbySignalIn(pgdata()));
    }

    /** From now on the directory starts only as a standby. */
    public static void writeStandbySignal(Path pgdata) throws IOException {
        Durable.replace(standbySignalIn(pgdata), new byte[0]);
    }

    /** Whether a request to promote lies in the data directory. A restart removes it. */
    public boolean hasPromoteSignal() {
        return Files.exists(pgdata().resolve("promote"));
    }

    /** Starts the server unless it runs. Returns once the postmaster is up, which may be long before connections. */
    public void launch() throws IOException {
        launch(logFile());
    }

    /** Stops the server and launches it again, still logging to the file that it had. */
    public void restart() throws IOException {
        Path log = postmaster()
                .flatMap(running -> Processes.link(running.pid(), "fd/2"))
                .filter(file -> file.isAbsolute() && Files.isRegularFile(file) && Files.isWritable(file))
                .orElse(logFile());
        stop();
        launch(log);
    }

    public void awaitConnections(Duration limit) throws IOException {
        Polling.until(limit, () -> takesConnections() || !isRunning());
        if (!takesConnections()) {
            String what = !isRunning() ? "has stopped" : "took no connections within " + Durations.format(limit);
            throw new Launcher(spec, logFile()).withLog("PostgreSQL in " + pgdata() + " " + what, 0);
        }
    }

    /** A fast shutdown; returns when the postmaster is gone. */
    public void stop() throws IOException {
        if (!isRunning()) {
            return;
        }
        if (settings == null || settings.pgStopCommand().isEmpty()) {
            stopWithPgCtl("fast");
            return;
        }
        ShellCommand.Result result =
                ShellCommand.run(settings.pgStopCommand().get(), Launcher.environment(spec), STOP_LIMIT);
        if (!Polling.until(result.succeeded() ? settings.commandTimeout() : Duration.ZERO, () -> !isRunning())) {
            throw new Failure(
                    "pg_stop_command did not stop the server in " + pgdata() + " (" + result.summary() + ")",
                    "run the command by hand as this user to see why, or correct it in walferry.toml");
        }
    }

    /** Stops without a checkpoint; the next start is a crash recovery. */
    public void stopImmediately() throws IOException {
        if (isRunning()) {
            stopWithPgCtl("immediate");
        }
    }

    /** Ends whatever server runs in a directory that is about to be deleted. */
    public static void stopAbandoned(Path pgdata, Path binDir) throws IOException {
        new PgServer(new ServerSpec(pgdata, binDir, 0, null)).stopImmediately();
    }

    /** Takes a crashed primary to a clean shutdown without ever opening it to clients, and keeps all of its WAL. */
    public void recoverFromCrash() throws IOException {
        Launcher launcher = new Launcher(spec, logFile());
        launcher.awaitOrphans();
        launcher.runSingleUser();
    }

    public void reload() throws IOException {
        requireRunning();
        ShellCommand.Result result = pgCtl("reload");
        if (!result.succeeded()) {
            throw new Failure(
                    "could not make PostgreSQL in " + pgdata() + " reload its settings: " + result.summary(),
                    "check that it is running, and that walferry runs as its owner");
        }
    }

    /** False if the server is down, or is not (yet) a standby that can be promoted. */
    public boolean requestPromotion() throws IOException {
        return isRunning() && pgCtl("promote", "--no-wait").succeeded();
    }

    /** Whether it is known where the server's configuration files are. */
    public boolean hasConfiguration() {
        return Files.exists(pgdata().resolve("postgresql.conf"))
                || Files.exists(pgdata().resolve(RecordedCommand.FILE));
    }

    /** The value that a setting would have at the next start, in its base unit. The server need not run. */
    public String configured(String setting) throws IOException {
        List<String> command =
                new ArrayList<>(List.of(spec.binDir().resolve("postgres").toString(), "-C", setting));
        command.addAll(RecordedCommand.forServer(spec));
        ShellCommand.Result result = ShellCommand.exec(command, Map.of(), PROGRAM_LIMIT);
        if (!result.succeeded()) {
            throw new Failure(
                    "cannot read " + setting + " from the configuration of " + pgdata() + ": " + result.summary(),
                    "correct PostgreSQL's configuration files");
        }
        // Warnings about the configuration come first.
        return result.output().lines().reduce("", (earlier, later) -> later);
    }

    /** A session in which no read waits over a minute; lift that with {@link Connection#setNetworkTimeout}. */
    public Connection connect() throws IOException {
        return connector().open();
    }

    public Connection connect(String database) throws IOException {
        return connector().open(database);
    }

    /** A physical replication session. */
    public Connection connectForReplication() throws IOException {
        return connector().openForReplication();
    }

    /** A session on another server of the same cluster, which the conninfo names by host and port. */
    public Connection connectElsewhere(Conninfo conninfo) throws IOException {
        int port = Integer.parseInt(conninfo.get("port").orElseThrow());
        return new Connector(
                        new ServerSpec(pgdata(), spec.binDir(), port, conninfo.text()),
                        new Postmaster(0, port, "", "", Postmaster.Status.READY),
                        System.getenv())
                .open();
    }

    public static Path standbySignalIn(Path pgdata) {
        return pgdata.resolve("standby.signal");
    }

    private Connector connector() {
        return new Connector(spec, requireRunning(), System.getenv());
    }

    private Postmaster requireRunning() {
        return postmaster()
                .orElseThrow(() -> new Failure("PostgreSQL is not running in " + pgdata(), "start it, then try again"));
    }

    private void launch(Path log) throws IOException {
        Launcher launcher = new Launcher(spec, log);
        launcher.awaitOrphans();
        if (isRunning()) {
            return;
        }
        if (settings != null && settings.pgStartCommand().isPresent()) {
            launcher.startWith(settings.pgStartCommand().get(), settings.commandTimeout());
        } else {
            launcher.startWithPgCtl();
        }
    }

    private void stopWithPgCtl(String mode) throws IOException {
        // pg_ctl's own wait looks only ten times a second, and takes a zombie for a server.
        ShellCommand.Result result = pgCtl("stop", "--no-wait", "--mode", mode);
        if (!Polling.until(result.succeeded() ? STOP_LIMIT : Duration.ofSeconds(1), () -> !isRunning())) {
            throw new Failure(
                    "PostgreSQL in " + pgdata() + " did not stop (pg_ctl: " + result.summary() + ")",
                    "its log says what it waits for; `pg_ctl stop --mode immediate` ends it without a checkpoint");
        }
    }

    private ShellCommand.Result pgCtl(String... arguments) throws IOException {
        List<String> command =
                new ArrayList<>(List.of(spec.binDir().resolve("pg_ctl").toString()));
        command.addAll(List.of(arguments));
        return ShellCommand.exec(command, Launcher.environment(spec), PROGRAM_LIMIT);
    }
}
