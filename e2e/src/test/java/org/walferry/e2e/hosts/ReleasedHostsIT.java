package org.walferry.e2e.hosts;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.compatibility.LastRelease;
import org.walferry.e2e.harness.Story;

/** A pair made by the last release's package and README, whose standby is no Debian cluster, after an upgrade. */
@Story
class ReleasedHostsIT {
    private static final String STANDBYS_PORT = "-p 5433";

    @RegisterExtension
    static final Hosts hosts = new Hosts();

    private final Host east = hosts.east;
    private final Host west = hosts.west;
    private int notes;

    @Test
    @Order(1)
    void itsHomesKeepWorkingAsTheyAre() throws IOException {
        List<Manual.Block> readme = Manual.blocksOf(LastRelease.readme());
        hosts.hand(LastRelease.debianPackage());
        east.sql("create table notes (n int)");
        hosts.follow(readme.get(0));
        // That release refuses --restart under systemd.
        east.ok(readme.get(1).commands().replace(" --restart", "; systemctl restart postgresql@15-main"));
        hosts.follow(readme.get(2));
        west.awaitState("replaying");
        String started = west.sql(STANDBYS_PORT, "select pg_postmaster_start_time()");

        hosts.hand(Hosts.builtPackage());
        for (Host host : List.of(west, east)) {
            host.ok("apt install -y --reinstall ./walferry_*.deb");
            assertRowsFlow(east, "", west, STANDBYS_PORT);
        }

        assertThat(west.sql(STANDBYS_PORT, "select pg_postmaster_start_time()")).isEqualTo(started);
    }

    @Test
    @Order(2)
    void aServerThatTheAgentStartedStopsBeforeItAtAReboot() {
        west.reboot();

        west.assertStoppedServerBeforeAgent("stopping PostgreSQL, since the host is going down");
        assertRowsFlow(east, "", west, STANDBYS_PORT);
        assertThat(west.ok("cat /var/lib/postgresql/15/standby/walferry-postgres.log"))
                .containsSubsequence("received fast shutdown request", "database system was shut down in recovery");
    }

    /** As after a join into the emptied directory of the stock cluster. */
    @Test
    @Order(3)
    void aStandbyInAClustersDirectoryKeepsItsOwnConfiguration() {
        west.ok("cd /etc/postgresql/15; cp -a main stock; echo manual >stock/start.conf;"
                + " sed -i 's|/var/lib/postgresql/15/main|/var/lib/postgresql/15/standby|' stock/postgresql.conf");

        west.reboot();

        assertRowsFlow(east, "", west, STANDBYS_PORT);
        assertThat(west.sql(STANDBYS_PORT, "show config_file"))
                .isEqualTo("/var/lib/postgresql/15/standby/postgresql.conf");
        assertThat(west.walferry("check").out()).contains("runs outside postgresql@15-stock", "not start at boot");
        west.ok("rm -r /etc/postgresql/15/stock");
    }

    @Test
    @Order(4)
    void theOldRecipeForPgCtlclusterGoesThroughSystemd() {
        east.ok("printf '%s\\n' 'pg_start_command = \"pg_ctlcluster 15 main start\"'"
                + " 'pg_stop_command = \"pg_ctlcluster 15 main stop\"' >>" + Host.SETTINGS
                + "; systemctl restart walferry@main");
        east.awaitState("shipping");

        west.walferry("switchover").ok();

        assertRowsFlow(west, STANDBYS_PORT, east, "");
        east.assertRunsCluster("main", 5432, true);
    }

    @Test
    @Order(5)
    void checkSaysHowToBringTheOtherUnderSystemd() {
        String report = east.walferry("check").ok().out();
        assertThat(report).containsPattern("west +systemd +warning +no unit runs PostgreSQL");

        west.ok(report.replaceFirst("(?s).*`(sudo -u postgres walferry register[^`]*)` on west.*", "$1"));

        west.assertRunsCluster("standby", 5433, false);
        assertThat(east.walferry("check").ok().out().lines())
                .filteredOn(line -> line.contains("warning"))
                .hasSize(2)
                .allMatch(line -> line.contains("when_replaced is keep"));
    }

    @Test
    @Order(6)
    void asAPrimaryItThenComesBackFromAReboot() {
        west.reboot();

        assertRowsFlow(west, STANDBYS_PORT, east, "");
        west.assertRunsCluster("standby", 5433, false);
    }

    private void assertRowsFlow(Host primary, String primarysPort, Host standby, String standbysPort) {
        primary.await(primarysPort, "select not pg_is_in_recovery()");
        primary.sql(primarysPort, "insert into notes values (" + ++notes + ")");
        primary.sql(primarysPort, "select pg_switch_wal()");
        standby.await(standbysPort, "select count(*) = " + notes + " from notes");
        primary.awaitState("shipping");
        standby.awaitState("replaying");
    }
}
