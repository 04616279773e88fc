package org.walferry.cli.setup;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Failure;
import org.walferry.core.disk.Directories;
import org.walferry.core.disk.Durable;
import org.walferry.core.home.Home;
import org.walferry.core.home.NodeState;
import org.walferry.core.home.Role;
import org.walferry.core.members.Invite;
import org.walferry.core.postgres.ServerSpec;
import org.walferry.core.settings.HostPort;
import org.walferry.core.settings.Settings;

/**
 * Makes a standby's home from an invite, and leaves the data directory to the agent. Run again, it takes up new options.
 *
 * @param place null for an archive-only member
 */
public record Join(
        Path homeDir,
        Path inviteFile,
        @Nullable StandbyPlace place,
        @Nullable HostPort listen) {
    public void run(Consumer<String> say) throws IOException {
        if (place != null) {
            Owner.require(place.pgdata());
        }
        Owner.require(homeDir);
        Invite invite = Invite.read(inviteFile);
        if (Home.exists(homeDir)) {
            refresh(Home.open(homeDir), invite, say);
        } else {
            create(invite, say);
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
        Map<String, String> tablespaces = place == null ? Map.of() : place.tablespaces();

        try (NewHome home = new NewHome(homeDir, settings)) {
            home.create(
                    new NodeState(NodeState.FORMAT, invite.name(), Role.STANDBY, listenAt, server, tablespaces),
                    invite.identity(),
                    invite.roster());
            if (Files.exists(settings.triggerFile())) {
                Durable.delete(settings.triggerFile());
                say.accept("Removed " + settings.triggerFile() + ", which would have promoted the new standby.");
            }
            home.keep();
        }

        String primary = invite.roster().primary();
        say.accept("Made " + homeDir + " the home of " + invite.name() + ", "
                + (server == null ? "an archive-only member" : "a standby") + " of " + primary + ".");
        if (server != null) {
            say.accept("The agent will " + (adopts ? "adopt the copy in " : "put a base backup into ") + server.pgdata()
                    + " and start PostgreSQL on port " + server.port() + ".");
        }
        tablespaces.keySet().stream()
                .filter(location -> !invite.tablespaces().contains(location))
                .forEach(location -> say.accept("Note: " + primary + " has no tablespace at " + location
                        + "; the mapping applies if one is made."));
        if (listenAt.port() != invite.member().address().port()) {
            say.accept("Note: " + primary + " will dial " + invite.member().address() + ", but this node listens on "
                    + listenAt + ", so something must forward that port.");
        }
        say.accept("Next: delete " + inviteFile + ", and start the agent with `" + Hints.run(homeDir) + "`.");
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
        Map<String, String> tablespaces = new HashMap<>(before.tablespaces());
        tablespaces.putAll(place == null ? Map.of() : place.tablespaces());

        NodeState after = home.updateNode(
                node -> node.withServer(server).withListen(listenAt).withTablespaces(tablespaces));
        say.accept(before.name() + " has already joined, and " + homeDir + " is its home.");
        if (!after.equals(before)) {
            say.accept("Its options have changed: if they are running, stop its PostgreSQL and restart the agent.");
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
