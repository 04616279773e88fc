package org.walferry.e2e.hosts;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import org.walferry.core.postgres.ShellCommand;
import org.walferry.e2e.harness.Report;
import org.walferry.e2e.harness.Result;
import org.walferry.e2e.harness.Wait;

/** One host, driven from root's shell as its administrator would. */
record Host(Path dir, String name) {
    static final String SETTINGS = "~postgres/.walferry/walferry.toml";

    Result run(String commands) {
        return Result.of(Hosts.SCRIPT, "on", dir, name, commands);
    }

    String ok(String commands) {
        return run(commands).ok().out().strip();
    }

    Result walferry(String arguments) {
        return run("sudo -u postgres walferry " + arguments);
    }

    /** Through plain psql, which finds the cluster by itself. */
    String sql(String statement) {
        return sql("", statement);
    }

    String sql(String options, String statement) {
        return ok("cd /; sudo -u postgres psql -XAtq " + options + " -c " + ShellCommand.quote(statement));
    }

    void await(String query) {
        await("", query);
    }

    void await(String options, String query) {
        Wait.untilAsserted(
                name + ": " + query, () -> assertThat(sql(options, query)).isEqualTo("t"));
    }

    /** Waits until the agent is in this state, with nothing to complain of. */
    void awaitState(String state) {
        Wait.untilAsserted(name + " to be " + state, () -> {
            Report status = new Report(walferry("status --json").ok().json());
            assertThat(status.text("state")).isEqualTo(state);
            assertThat(status.json().getAsJsonArray("problems")).isEmpty();
        });
    }

    /** The same file, as this machine sees it. */
    Path path(String relative) {
        return dir.resolve(name).resolve(relative);
    }

    void reboot() {
        Result.of(Hosts.SCRIPT, "reboot", dir, name).ok();
    }

    void lose() {
        Result.of(Hosts.SCRIPT, "lose", dir, name).ok();
    }

    void boot() {
        Result.of(Hosts.SCRIPT, "boot", dir, name).ok();
    }

    /** That systemctl, pg_lsclusters, journalctl and logrotate treat the cluster like any other. */
    void assertRunsCluster(String cluster, int port, boolean standby) {
        String unit = "postgresql@15-" + cluster;
        String log = "/var/log/postgresql/postgresql-15-" + cluster + ".log";
        Wait.untilAsserted(
                unit + " on " + name,
                () -> assertThat(ok("systemctl is-active " + unit)).isEqualTo("active"));
        assertThat(ok("systemctl is-active walferry@main")).isEqualTo("active");
        assertThat(ok("systemctl list-units --failed --plain --no-legend")).isEmpty();
        assertThat(ok("systemctl show --value -p MainPID " + unit))
                .isEqualTo(ok("head -n 1 /var/lib/postgresql/15/" + cluster + "/postmaster.pid"));
        assertThat(ok("runuser -u nobody -- pg_lsclusters --no-header 15 " + cluster))
                .matches("15 +" + cluster + " +" + port + " +online.*");
        assertThat(ok("pg_lsclusters --no-header 15 " + cluster).split(" +"))
                .contains(standby ? "online,recovery" : "online", "postgres", log);
        assertThat(ok("journalctl -b -q -t walferry-main")).contains(name + " listens on");

        ok("logrotate --force /etc/logrotate.d/postgresql-common");
        sql("-p " + port, "do $$ begin raise log 'after the rotation'; end $$");
        assertThat(ok("cat " + log))
                .containsOnlyOnce("LOG:  after the rotation")
                .doesNotContain("\0");
        assertThat(ok("stat -c '%U:%G %a' " + log)).isEqualTo("postgres:adm 640");
    }

    /** That in the last shutdown PostgreSQL stopped cleanly, and while its agent still ran. */
    void assertStoppedServerBeforeAgent(String serverStopped) {
        assertThat(ok("journalctl -b -1 -q -o cat -u 'walferry@*' -u 'postgresql@*' | tail -n 12"))
                .containsSubsequence(serverStopped, "stopped", "Stopped walferry@main");
    }
}
