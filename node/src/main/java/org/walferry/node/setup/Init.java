package org.walferry.node.setup;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.walferry.cluster.protocol.Event;
import org.walferry.cluster.store.Roles;
import org.walferry.core.Failure;
import org.walferry.core.home.Home;
import org.walferry.core.home.NodeState;
import org.walferry.core.home.Role;
import org.walferry.core.hook.HookScript;
import org.walferry.core.members.Identity;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;
import org.walferry.core.postgres.AutoConf;
import org.walferry.core.postgres.DebianCluster;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.ServerSpec;
import org.walferry.core.postgres.ServiceUnit;
import org.walferry.core.settings.HostPort;
import org.walferry.core.settings.Settings;
import org.walferry.core.systemd.ClusterRegistration;
import org.walferry.core.wal.ClusterFacts;
import org.walferry.core.wal.ControlFile;

/** Makes a running primary the first node of a cluster. Run again, it corrects the settings and takes up new options. */
public record Init(
        Path homeDir,
        Path pgdata,
        @Nullable String name,
        @Nullable HostPort listen,
        @Nullable HostPort address,
        @Nullable HostPort httpListen,
        @Nullable String conninfo,
        @Nullable Path binDir,
        boolean restart,
        boolean chain,
        boolean force) {
    private static final Duration RESTART_LIMIT = Duration.ofMinutes(5);

    public Init {
        pgdata = pgdata.toAbsolutePath().normalize();
    }

    public void run(Consumer<String> say) throws IOException, SQLException {
        Owner.require(pgdata);
        Owner.require(homeDir);
        ControlFile control = RunningPrimary.controlFile(pgdata);
        Home existing = Home.exists(homeDir) ? Home.open(homeDir) : null;
        String login = conninfo;
        if (existing != null) {
            ServerSpec known = requireSameNode(existing, control.facts());
            login = conninfo != null ? conninfo : known.conninfo();
        }
        Settings settings = existing != null ? existing.settings() : Settings.load(homeDir, System.getenv());
        RunningPrimary primary = RunningPrimary.inspect(pgdata, control.facts().major(), binDir, login);
        ArchivingPlan plan = ArchivingPlan.of(primary.settings(), control.checksums(), homeDir, chain, force);
        boolean restarts = restart && !plan.awaitingRestart().isEmpty();
        ClusterRegistration registration = new ClusterRegistration(homeDir, primary.spec());
        if (restarts) {
            requireRestartable(
                    primary, settings, registration.usable(control.facts().major()));
        }

        if (existing == null) {
            create(primary, control.facts(), settings, plan, say);
        } else {
            refresh(existing, primary.spec(), say);
            AutoConf.update(pgdata, plan.changes(), Set.of());
        }
        plan.describe().forEach(say);

        registration.claim(control.facts().major());
        PgServer server = new PgServer(primary.spec(), settings);
        if (restarts) {
            requirePermission(server, primary);
            server.restart();
            server.awaitConnections(RESTART_LIMIT);
            say.accept("Restarted PostgreSQL.");
        } else {
            server.reload();
            explainRestart(plan.awaitingRestart(), primary, say);
        }
        if (existing == null) {
            say.accept("Next: " + NewHome.howToStart(homeDir) + ", and add a standby with `walferry invite`.");
        }
    }

    private void create(
            RunningPrimary primary, ClusterFacts facts, Settings settings, ArchivingPlan plan, Consumer<String> say)
            throws IOException {
        String nodeName =
                Member.requireName(name != null ? name : Addresses.hostName().replaceFirst("\\..*", ""));
        HostPort listenAt = Addresses.listen(listen, settings, HostPort.allInterfaces(Addresses.DEFAULT_PORT));
        Addresses.requireFree(listenAt, "--listen");
        HostPort dialAt = address != null ? address : Addresses.dialledAt(listenAt);
        Addresses.requireDiallable(dialAt);
        Addresses.requireHttpUsable(
                httpListen, settings, listenAt, primary.spec().port());
        Identity identity = Identity.generate(nodeName);
        try (NewHome home = new NewHome(homeDir, settings)) {
            home.create(
                    NodeState.of(nodeName, Role.PRIMARY, listenAt, primary.spec(), Map.of()),
                    identity,
                    Roster.founding(
                            facts, primary.timeline(), new Member(nodeName, dialAt, identity.encodedCertificate())));
            writeHttpListen();
            AutoConf.update(pgdata, plan.changes(), Set.of());
            home.keep();
        }
        say.accept("Made " + homeDir + " the home of " + nodeName + ", which other members dial at " + dialAt + ".");
    }

    private void refresh(Home home, ServerSpec spec, Consumer<String> say) throws IOException {
        NodeState before = home.node();
        HostPort oldListen = home.listen();
        HostPort listenAt = Addresses.listen(listen, home.settings(), before.listen());
        if (listenAt.port() != oldListen.port()) {
            Addresses.requireFree(listenAt, "--listen");
        }
        Member self = home.roster().member(before.name()).orElseThrow();
        boolean addressFollowsListen = self.address().equals(Addresses.dialledAt(oldListen));
        HostPort dialAt =
                address != null ? address : addressFollowsListen ? Addresses.dialledAt(listenAt) : self.address();
        Addresses.requireDiallable(dialAt);
        Addresses.requireUnclaimed(dialAt, self.name(), home.roster());

        boolean httpChanges = Addresses.requireHttpUsable(httpListen, home.settings(), listenAt, spec.port());
        writeHttpListen();
        HookScript.install(homeDir);
        Roles.open(home).report(new Event.AddressChanged(dialAt));
        NodeState after = home.updateNode(node -> node.withServer(spec).withListen(listenAt));
        say.accept(
                homeDir + " is already the home of " + self.name() + ", which other members dial at " + dialAt + ".");
        if (httpChanges || !after.equals(before)) {
            say.accept("Its options have changed: restart the agent if it is running.");
        }
    }

    private ServerSpec requireSameNode(Home home, ClusterFacts facts) throws IOException {
        Roster roster = home.roster();
        NodeState node = home.node();
        if (roster.facts().systemIdentifier() != facts.systemIdentifier()) {
            throw new Failure(
                    "%s belongs to the cluster with system identifier %s, but %s has %s: it is another cluster, or was re-created or upgraded"
                            .formatted(homeDir, roster.facts().identifierText(), pgdata, facts.identifierText()),
                    "stop the agent, run init with a new --home (and --force if archive_command still names the old one),"
                            + " and invite the standbys again; the old home's archive stays restorable");
        }
        Invitations.requirePrimary(home, "init");
        ServerSpec known = node.server();
        if (known == null || (Files.exists(known.pgdata()) && !Files.isSameFile(known.pgdata(), pgdata))) {
            throw new Failure(
                    homeDir + " is already the home of the server in " + known,
                    "give each server its own --home; if the data directory was moved, remove the old one first");
        }
        if (name != null && !name.equals(node.name())) {
            throw new Failure(
                    homeDir + " is already the home of " + node.name() + ", and a node cannot be renamed",
                    "leave out --name");
        }
        return known;
    }

    private void writeHttpListen() throws IOException {
        if (httpListen != null) {
            Settings.writeHttpListen(homeDir, httpListen);
        }
    }

    /** systemd would take another's stop for a failure, and its clean-up could stop the new server. */
    private static void requireRestartable(RunningPrimary primary, Settings settings, Optional<DebianCluster> cluster) {
        Optional<ServiceUnit> unit = ServiceUnit.of(primary.postmaster());
        boolean mayUseUnit = cluster.map(DebianCluster::unit).equals(unit);
        if (unit.isPresent()
                && !mayUseUnit
                && (settings.pgStartCommand().isEmpty()
                        || settings.pgStopCommand().isEmpty())) {
            throw new Failure(
                    "systemd runs this server, so --restart must not restart it with pg_ctl",
                    "leave out --restart, and afterwards run: sudo systemctl restart " + unit.get());
        }
    }

    private static void requirePermission(PgServer server, RunningPrimary primary) throws IOException {
        Optional<ServiceUnit> unit = ServiceUnit.of(primary.postmaster())
                .filter(it -> server.stopCommand().isEmpty());
        Optional<String> refusal = unit.isPresent() ? unit.get().refusal() : Optional.empty();
        if (refusal.isPresent()) {
            throw new Failure(
                    "all is set up, but systemd does not let this user restart PostgreSQL (" + refusal.get() + ")",
                    "run `sudo systemctl restart " + unit.orElseThrow() + "`, and see `systemctl status polkit`");
        }
    }

    private static void explainRestart(List<String> awaiting, RunningPrimary primary, Consumer<String> say) {
        if (awaiting.isEmpty()) {
            return;
        }
        say.accept("PostgreSQL needs a restart for " + String.join(", ", awaiting) + ". Until then "
                + (awaiting.contains("archive_mode")
                        ? "no WAL is archived."
                        : "WAL is archived, but a rejoin of this server would have to copy everything."));
        say.accept(ServiceUnit.of(primary.postmaster())
                .map(unit -> "Restart it with `sudo systemctl restart " + unit + "`.")
                .orElse("Restart it as you usually do, or run this command again with --restart."));
    }
}
