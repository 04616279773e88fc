package org.walferry.node.setup;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import org.walferry.core.Failure;
import org.walferry.core.archive.ChainMark;
import org.walferry.core.home.Home;
import org.walferry.core.home.Role;
import org.walferry.core.pgconfig.PortableConfiguration;
import org.walferry.core.postgres.DebianCluster;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.Postmaster;
import org.walferry.core.postgres.RecordedCommand;
import org.walferry.core.postgres.ServiceUnit;
import org.walferry.core.systemd.ClusterRegistration;

/** Brings a node's server under systemd, as a Debian cluster. Run again, it finishes what was cut short. */
public record Register(Home home, boolean restart) {
    private static final Duration START_LIMIT = Duration.ofMinutes(5);

    public void run(Consumer<String> say) throws IOException {
        PgServer server = home.server()
                .orElseThrow(() -> new Failure("an archive-only member has no server", "nothing needs to be done"));
        int major = home.roster().facts().major();
        ClusterRegistration registration = new ClusterRegistration(home.dir(), server.spec());
        Optional<Failure> obstacle = registration.obstacle(major);
        if (obstacle.isPresent()) {
            throw obstacle.get();
        }
        if (home.node().role() == Role.STANDBY
                && ChainMark.read(home.archive()).filter(ChainMark::seeded).isEmpty()) {
            throw new Failure(
                    "this standby is not seeded yet, so it has no configuration to register",
                    "start its agent, and wait until `walferry status` says replaying");
        }
        Optional<DebianCluster> known = DebianCluster.of(server.pgdata());
        Optional<Postmaster> outside = server.postmaster()
                .filter(running -> known.filter(it -> it.unit().runs(running)).isEmpty());
        requireNoOtherOwner(known, outside);
        boolean movesConfiguration = known.isEmpty()
                || (registration.usable(major).isEmpty()
                        && Files.exists(server.pgdata().resolve(PortableConfiguration.MAIN)));
        if (movesConfiguration) {
            requireConfigurationInside(server.pgdata());
        }
        if (outside.isPresent() && !restart) {
            throw new Failure(
                    "systemd can take the server over only by starting it, and it is running; nothing was changed",
                    "add --restart, at a time when its clients can wait a few seconds");
        }

        DebianCluster cluster = movesConfiguration ? registration.begin(major) : known.orElseThrow();
        cluster.claimFor(home.dir());
        registration
                .retireOthers(cluster)
                .forEach(old -> say.accept("The node's former cluster, " + old + ", no longer starts at boot."));
        if (outside.isPresent()) {
            server.stop();
        }
        registration.complete();
        say.accept("The server is Debian's cluster " + cluster + ", with its configuration in " + cluster.folder()
                + " and its log in " + cluster.logFile() + ".");
        if (outside.isPresent()) {
            server.launch();
            server.awaitConnections(START_LIMIT);
            requireInUnit(server, cluster.unit());
            say.accept("Restarted PostgreSQL as " + cluster.unit() + ".");
        } else if (!server.isRunning()) {
            say.accept("PostgreSQL is not running; start it with `sudo systemctl start " + cluster.unit() + "`.");
        }
        if (known.isEmpty()) {
            say.accept("Next: run `sudo systemctl daemon-reload`, so that `systemctl start postgresql` includes it.");
        }
    }

    private void requireNoOtherOwner(Optional<DebianCluster> known, Optional<Postmaster> outside) {
        Optional<ServiceUnit> unit = outside.flatMap(ServiceUnit::of);
        if (unit.isPresent()) {
            throw new Failure(
                    unit.get() + " runs this server already",
                    "set pg_start_command and pg_stop_command to commands that start and stop that unit");
        }
        boolean hasCommands = List.of(
                        home.settings().pgStartCommand(), home.settings().pgStopCommand())
                .stream()
                .flatMap(Optional::stream)
                .anyMatch(command ->
                        known.filter(cluster -> cluster.isPlainControl(command)).isEmpty());
        if (hasCommands) {
            throw new Failure(
                    "pg_start_command or pg_stop_command is set, and would be used in systemd's place",
                    "remove both from walferry.toml, restart the agent, and run this again");
        }
    }

    private static void requireConfigurationInside(Path pgdata) throws IOException {
        if (!Files.exists(pgdata.resolve(PortableConfiguration.MAIN))) {
            throw new Failure(pgdata + " has no postgresql.conf to move", "put its configuration files there");
        }
        List<String> options =
                RecordedCommand.read(pgdata).map(RecordedCommand::ownOptions).orElse(List.of());
        if (!options.isEmpty()) {
            throw new Failure(
                    "the server was started with options that systemd would not give it: " + String.join(" ", options),
                    "move them into postgresql.conf, and restart PostgreSQL without them");
        }
    }

    private static void requireInUnit(PgServer server, ServiceUnit unit) {
        if (server.postmaster().filter(unit::runs).isEmpty()) {
            throw new Failure(
                    "PostgreSQL runs again, but not as " + unit, "see `systemctl status polkit`, then run this again");
        }
    }
}
