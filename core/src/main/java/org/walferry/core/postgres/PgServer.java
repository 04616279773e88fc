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
import java.util.function.Function;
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

    private final ServerSpec spec;
    private final @Nullable Settings settings;

    /** A node's own server, started and stopped with the operator's commands or else through systemd, if it can be. */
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
        return cluster().map(DebianCluster::logFile).orElse(pgdata().resolve(LOG_FILE));
    }

    /** The Debian cluster that it is, if Walferry may run it as one. */
    public Optional<DebianCluster> cluster() {
        return settings == null ? Optional.empty() : DebianCluster.of(pgdata()).filter(DebianCluster::isClaimed);
    }

    /** The operator's way to start it, unless that only stands for systemd's. */
    public Optional<String> startCommand() {
        return ownCommand(Settings::pgStartCommand);
    }

    public Optional<String> stopCommand() {
        return ownCommand(Settings::pgStopCommand);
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

    /** Whether recovery has ended and clients can write. */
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
        launch(logFile(), Map.of());
    }

    /** Stops the server and launches it again, with the log file and the environment that it had. */
    public void restart() throws IOException {
        Relaunch again = relaunch();
        stop();
        again.run();
    }

    public interface Relaunch {
        void run() throws IOException;
    }

    /** A later {@link #launch} with the log file and the environment that the server has now. */
    public Relaunch relaunch() {
        Path log = postmaster()
                .flatMap(running -> Processes.link(running.pid(), "fd/2"))
                .filter(file -> file.isAbsolute() && Files.isRegularFile(file) && Files.isWritable(file))
                .orElse(logFile());
        Map<String, String> environment = postmaster()
                .map(running -> Processes.environment(running.pid()))
                .orElse(Map.of());
        return () -> launch(log, environment);
    }

    public void awaitConnections(Duration limit) throws IOException {
        Polling.until(limit, () -> takesConnections() || !isRunning());
        if (!takesConnections()) {
            String what = !isRunning() ? "has stopped" : "took no connections within " + Durations.format(limit);
            throw launcher(logFile()).withLog("PostgreSQL in " + pgdata() + " " + what, 0);
        }
    }

    /** A fast shutdown; returns when the postmaster is gone. */
    public void stop() throws IOException {
        if (!isRunning()) {
            return;
        }
        Stopper stopper = new Stopper(this);
        Optional<String> command = stopCommand();
        Optional<ServiceUnit> unit = cluster()
                .map(DebianCluster::unit)
                .filter(own -> postmaster().filter(own::runs).isPresent());
        if (settings != null && command.isPresent()) {
            stopper.stopWith(command.get(), settings.commandTimeout());
        } else if (unit.isEmpty() || !stopper.stopThrough(unit.get())) {
            stopper.stopWithPgCtl("fast");
        }
    }

    /** Asks the postmaster itself, past any service manager, and does not wait. */
    public void requestFastShutdown() throws IOException {
        pgCtl("stop", "--no-wait", "--mode", "fast");
    }

    /** Stops without a checkpoint; the next start is a crash recovery. */
    public void stopImmediately() throws IOException {
        if (isRunning()) {
            new Stopper(this).stopWithPgCtl("immediate");
        }
    }

    /** For a server that may be frozen. */
    public void kill() {
        postmaster().flatMap(running -> ProcessHandle.of(running.pid())).ifPresent(process -> {
            List<ProcessHandle> children = process.children().toList();
            process.destroyForcibly();
            children.forEach(ProcessHandle::destroyForcibly);
        });
    }

    /** Ends whatever server runs in a directory that is about to be deleted. */
    public static void stopAbandoned(Path pgdata, Path binDir) throws IOException {
        new PgServer(new ServerSpec(pgdata, binDir, 0, null)).stopImmediately();
    }

    /** Takes a crashed primary to a clean shutdown without ever opening it to clients, and keeps all of its WAL. */
    public void recoverFromCrash() throws IOException {
        Launcher launcher = launcher(logFile());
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
                || Files.exists(pgdata().resolve(RecordedCommand.FILE))
                || cluster().isPresent();
    }

    /** The value that a setting would have at the next start, in its base unit. The server need not run. */
    public String configured(String setting) throws IOException {
        List<String> command =
                new ArrayList<>(List.of(spec.binDir().resolve("postgres").toString(), "-C", setting));
        command.addAll(options());
        ShellCommand.Result result = ShellCommand.exec(command, Launcher.environment(spec), PROGRAM_LIMIT);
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

    private Optional<String> ownCommand(Function<Settings, Optional<String>> setting) {
        return Optional.ofNullable(settings)
                .flatMap(setting)
                .filter(command -> cluster()
                        .filter(cluster -> cluster.isPlainControl(command))
                        .isEmpty());
    }

    private List<String> options() throws IOException {
        List<String> options = new ArrayList<>(RecordedCommand.forServer(spec));
        cluster().ifPresent(cluster -> options.addAll(List.of("-c", "config_file=" + cluster.configFile())));
        return options;
    }

    private Launcher launcher(Path log) throws IOException {
        return new Launcher(spec, options(), log);
    }

    private void launch(Path log, Map<String, String> environment) throws IOException {
        Launcher launcher = launcher(log);
        launcher.awaitOrphans();
        if (isRunning()) {
            return;
        }
        Optional<String> command = startCommand();
        Optional<DebianCluster> cluster = cluster();
        if (settings != null && command.isPresent()) {
            launcher.startWith(command.get(), settings.commandTimeout());
        } else if (cluster.isEmpty()
                || !launcher(logFile()).startThrough(cluster.get().unit())) {
            launcher.startDirectly(environment);
        }
    }

    ShellCommand.Result pgCtl(String... arguments) throws IOException {
        List<String> command =
                new ArrayList<>(List.of(spec.binDir().resolve("pg_ctl").toString()));
        command.addAll(List.of(arguments));
        return ShellCommand.exec(command, Launcher.environment(spec), PROGRAM_LIMIT);
    }
}
