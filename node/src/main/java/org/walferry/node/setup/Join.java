package org.walferry.node.setup;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Failure;
import org.walferry.core.disk.Directories;
import org.walferry.core.disk.Durable;
import org.walferry.core.home.Home;
import org.walferry.core.home.NodeState;
import org.walferry.core.home.Role;
import org.walferry.core.pgconfig.PortableConfiguration;
import org.walferry.core.postgres.DebianCluster;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.ServerSpec;
import org.walferry.core.settings.HostPort;
import org.walferry.core.settings.Settings;
import org.walferry.core.systemd.AgentService;
import org.walferry.core.systemd.ClusterRegistration;

/**
 * Makes a standby's home from an invite, and leaves the data directory to the agent. Run again, it takes up new options.
 *
 * @param inviteFile {@code -} for standard input
 * @param place null for an archive-only member
 */
public record Join(
        Path homeDir,
        Path inviteFile,
        @Nullable StandbyPlace place,
        @Nullable HostPort listen,
        @Nullable HostPort httpListen) {
    public void run(Consumer<String> say) throws IOException {
        if (place != null) {
            Owner.require(place.pgdata());
        }
        Owner.require(homeDir);
        Invite invite = isPiped() ? Invite.read(System.in, "standard input") : Invite.read(inviteFile);
        if (Home.exists(homeDir)) {
            refresh(Home.open(homeDir), invite, say);
            return;
        }
        try {
            create(invite, say);
        } catch (Failure e) {
            throw !isPiped()
                    ? e
                    : new Failure(
                            e.what(),
                            e.fix() + ". This invite is spent: run `walferry remove " + invite.name() + "` on "
                                    + invite.roster().primary() + " before you invite it again",
                            e);
        }
    }

    private void create(Invite invite, Consumer<String> say) throws IOException {
        Settings settings = Settings.load(homeDir, System.getenv());
        boolean adopts = place != null && place.requireUsable(invite);
        ServerSpec server = place == null ? null : place.server(invite, null);
        HostPort listenAt = Addresses.listen(
                listen,
                settings,
                HostPort.allInterfaces(invite.member().address().port()));
        Addresses.requireFree(listenAt, "--listen");
        requireDistinctPorts(server, listenAt);
        Addresses.requireHttpUsable(httpListen, settings, listenAt, server == null ? 0 : server.port());
        Map<String, String> tablespaces = place == null ? Map.of() : place.tablespaces();
        Optional<DebianCluster> cluster = Optional.empty();

        try (NewHome home = new NewHome(homeDir, settings)) {
            home.create(
                    NodeState.of(invite.name(), Role.STANDBY, listenAt, server, tablespaces),
                    invite.identity(),
                    invite.roster());
            if (Files.exists(settings.triggerFile())) {
                Durable.delete(settings.triggerFile());
                say.accept("Removed " + settings.triggerFile() + ", which would have promoted the new standby.");
            }
            if (httpListen != null) {
                Settings.writeHttpListen(homeDir, httpListen);
            }
            if (place != null && server != null) {
                cluster = preparePlace(place, new PgServer(server, settings), invite, adopts, say);
            }
            home.keep();
        }

        String primary = invite.roster().primary();
        say.accept("Made " + homeDir + " the home of " + invite.name() + ", "
                + (server == null ? "an archive-only member" : "a standby") + " of " + primary + ".");
        if (server != null) {
            say.accept("The agent will " + (adopts ? "adopt the copy in " : "put a base backup into ") + server.pgdata()
                    + " and start PostgreSQL on port " + server.port()
                    + cluster.map(it -> ", as Debian's cluster " + it).orElse("") + ".");
        }
        tablespaces.keySet().stream()
                .filter(location -> !invite.tablespaces().contains(location))
                .forEach(location -> say.accept("Note: " + primary + " has no tablespace at " + location
                        + "; the mapping applies if one is made."));
        if (listenAt.port() != invite.member().address().port()) {
            say.accept("Note: " + primary + " will dial " + invite.member().address() + ", but this node listens on "
                    + listenAt + ", so something must forward that port.");
        }
        say.accept("Next: " + (isPiped() ? "" : "delete " + inviteFile + ", and ") + NewHome.howToStart(homeDir) + ".");
    }

    /** Makes room for the standby, and where systemd will run the agent, has it run the server too. */
    private Optional<DebianCluster> preparePlace(
            StandbyPlace place, PgServer server, Invite invite, boolean adopts, Consumer<String> say)
            throws IOException {
        int major = invite.roster().facts().major();
        ClusterRegistration registration = new ClusterRegistration(homeDir, server.spec());
        Optional<Failure> obstacle = registration.obstacle(major);
        Optional<EmptyCluster> empty = place.toReplace();
        if (empty.isPresent()
                && obstacle.isPresent()
                && DebianCluster.of(server.pgdata()).isPresent()) {
            // Its unit would be left with a directory that it cannot run.
            throw obstacle.get();
        }
        Optional<DebianCluster> known = DebianCluster.of(server.pgdata()).filter(cluster -> obstacle.isEmpty());
        if (known.isPresent()) {
            known.get().claimFor(homeDir);
        }
        if (empty.isPresent()) {
            say.accept("Set the unused cluster aside as " + empty.get().setAside(server) + ", which you may delete.");
        }
        boolean getsConfiguration = !adopts || Files.exists(server.pgdata().resolve(PortableConfiguration.MAIN));
        boolean isForSystemd = known.isPresent()
                || (AgentService.of(homeDir).isPresent()
                        && obstacle.isEmpty()
                        && server.startCommand().isEmpty());
        return getsConfiguration && isForSystemd ? Optional.of(registration.begin(major)) : known;
    }

    private boolean isPiped() {
        return Invitations.isPipe(inviteFile);
    }

    private void refresh(Home home, Invite invite, Consumer<String> say) throws IOException {
        NodeState before = home.node();
        requireSameMember(home, before, invite);
        ServerSpec earlier = before.server();
        boolean samePlace = place == null || earlier == null
                ? place == null && earlier == null
                : Directories.real(place.pgdata()).equals(Directories.real(earlier.pgdata()));
        if (!samePlace) {
            throw new Failure(
                    before.name() + " has already joined, with "
                            + (earlier == null ? "--archive-only" : "--pgdata " + earlier.pgdata()),
                    "to change that, remove it on the primary, invite it again, and join with a new --home");
        }
        ServerSpec server = place == null ? null : place.server(invite, earlier);
        HostPort listenAt = Addresses.listen(listen, home.settings(), before.listen());
        if (listenAt.port() != home.listen().port()) {
            Addresses.requireFree(listenAt, "--listen");
        }
        requireDistinctPorts(server, listenAt);
        boolean httpChanges =
                Addresses.requireHttpUsable(httpListen, home.settings(), listenAt, server == null ? 0 : server.port());
        if (httpListen != null) {
            Settings.writeHttpListen(homeDir, httpListen);
        }
        Map<String, String> tablespaces = new HashMap<>(before.tablespaces());
        tablespaces.putAll(place == null ? Map.of() : place.tablespaces());

        NodeState after = home.updateNode(
                node -> node.withServer(server).withListen(listenAt).withTablespaces(tablespaces));
        say.accept(before.name() + " has already joined, and " + homeDir + " is its home.");
        if (!after.equals(before)) {
            say.accept("Its options have changed: if they are running, stop its PostgreSQL and restart the agent.");
        } else if (httpChanges) {
            say.accept("Its options have changed: restart the agent if it is running.");
        }
    }

    private void requireSameMember(Home home, NodeState node, Invite invite) throws IOException {
        if (!home.roster().clusterId().equals(invite.roster().clusterId())) {
            throw new Failure(
                    inviteFile + " is an invite to another cluster than that of " + node.name() + ", whose home is "
                            + homeDir,
                    "check that it is the right invite, and give each node its own --home");
        }
        if (!home.identity().equals(invite.identity())) {
            throw new Failure(
                    homeDir + " is already the home of " + node.name() + ", and was not made from this invite",
                    "name a new directory with --home, or stop the agent and move the old home away");
        }
    }

    private static void requireDistinctPorts(@Nullable ServerSpec server, HostPort listen) {
        if (server != null && server.port() == listen.port()) {
            throw new Failure(
                    "PostgreSQL and the agent cannot both have port " + listen.port(), "change --pg-port or --listen");
        }
    }
}
