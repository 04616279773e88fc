package org.walferry.node.checkup;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.walferry.core.checkup.Finding;
import org.walferry.core.home.Home;
import org.walferry.core.postgres.DebianCluster;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.Postmaster;
import org.walferry.core.postgres.ServiceUnit;
import org.walferry.core.postgres.ShellCommand;
import org.walferry.core.systemd.AgentService;
import org.walferry.core.systemd.ClusterRegistration;

/** Whether systemd runs a member's agent and server, and so stops them in order and brings them back at boot. */
record SystemdRules(Home home, String member) {
    private static final String CHECK = "systemd";

    /** Nothing for a member that has nothing to do with systemd. A failover works all the same, so none is a fault. */
    List<Finding> judge() throws IOException {
        List<Finding> findings = new ArrayList<>();
        Optional<ServiceUnit> agent = AgentService.of(home.dir()).map(AgentService::unit);
        if (agent.isPresent() && !agent.get().isEnabled()) {
            findings.add(warning(
                    agent.get() + " is not enabled, so no agent runs after a reboot",
                    "run `sudo systemctl enable " + agent.get() + "` on " + member));
        }
        PgServer server = home.server().orElse(null);
        Postmaster running = server == null ? null : server.postmaster().orElse(null);
        if (server != null && running != null) {
            Optional<DebianCluster> cluster = DebianCluster.of(server.pgdata());
            if (cluster.isPresent()) {
                findings.add(judge(server, running, cluster.get().unit()));
                judgeBoot(cluster.get()).ifPresent(findings::add);
            } else if (agent.isPresent() && server.startCommand().isEmpty()) {
                findings.add(judgeUnregistered(server, running));
            }
        }
        return findings;
    }

    private Finding judge(PgServer server, Postmaster running, ServiceUnit unit) throws IOException {
        boolean hasCommands =
                server.startCommand().isPresent() || server.stopCommand().isPresent();
        if (!unit.runs(running)) {
            return warning(
                    "PostgreSQL runs outside " + unit + ", so systemctl neither shows nor stops it",
                    (hasCommands ? "remove pg_start_command and pg_stop_command, restart the agent, and " : "")
                            + register(server));
        }
        if (hasCommands) {
            return Finding.ok(member, CHECK, "PostgreSQL runs in " + unit + ", under the commands in walferry.toml");
        }
        if (server.cluster().isEmpty()) {
            return warning("the agent would stop and start PostgreSQL behind the back of " + unit, register(server));
        }
        return unit.refusal()
                .map(why -> warning(
                        "the agent may not start and stop " + unit + " (" + why + ")",
                        "see `systemctl status polkit` on " + member + ", and reinstall Walferry's package if its rule"
                                + " is gone"))
                .orElse(Finding.ok(member, CHECK, "PostgreSQL runs in " + unit + ", which the agent may control"));
    }

    private Optional<Finding> judgeBoot(DebianCluster cluster) throws IOException {
        return cluster.startMode().equals("auto") || cluster.unit().isEnabled()
                ? Optional.empty()
                : Optional.of(warning(
                        "the cluster " + cluster + " does not start at boot, so as a primary it would stay down",
                        "write auto into " + cluster.startConf() + " on " + member
                                + ", and run `sudo systemctl daemon-reload`"));
    }

    private Finding judgeUnregistered(PgServer server, Postmaster running) throws IOException {
        Optional<ServiceUnit> unit = ServiceUnit.of(running);
        if (unit.isPresent()) {
            return warning(
                    "the agent would stop and start PostgreSQL behind the back of " + unit.get(),
                    "set pg_start_command and pg_stop_command on " + member + " to commands that go through systemctl");
        }
        return warning(
                "no unit runs PostgreSQL: pg_lsclusters omits it, its log is not rotated, and as a primary it would stay"
                        + " down after a reboot",
                register(server));
    }

    private String register(PgServer server) throws IOException {
        return new ClusterRegistration(home.dir(), server.spec())
                .obstacle(home.roster().facts().major())
                .map(obstacle -> obstacle.fix() + " on " + member + ", since " + obstacle.what())
                .orElse("run `walferry register --restart --home " + ShellCommand.word(home.dir()) + "` on " + member);
    }

    private Finding warning(String message, String fix) {
        return Finding.warning(member, CHECK, message, fix);
    }
}
