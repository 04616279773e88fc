package org.walferry.e2e.hosts;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;

/** The life of a pair on stock Debian, from the README's first command to a purge. */
@Story
class TwoHostsIT {
    private static final String UNIT = "postgresql@15-main";

    @RegisterExtension
    static final Hosts hosts = new Hosts();

    private final Host east = hosts.east;
    private final Host west = hosts.west;
    private List<Manual.Block> readme;
    private int notes;

    @Test
    @Order(1)
    void theReadmeMakesAMonitoredStandbyInTenCommands() throws IOException {
        readme = Manual.blocksOf(Files.readString(Path.of("../README.md")));
        assertThat(readme).hasSize(5);
        assertThat(readme.stream().mapToLong(Manual.Block::count).sum()).isLessThanOrEqualTo(10);
        hosts.hand(Hosts.builtPackage());
        east.sql("create table notes (n int)");
        east.ok("echo 'work_mem = 7MB' >/etc/postgresql/15/main/conf.d/site.conf; systemctl reload postgresql");

        readme.subList(0, 2).forEach(hosts::follow);
        west.walferry("register --restart").fails("not seeded yet");
        hosts.follow(readme.get(2));
        assertPair(east, west);
        hosts.follow(readme.get(3));

        assertThat(west.sql("select setting, sourcefile from pg_settings where name = 'work_mem'"))
                .isEqualTo("7168|/etc/postgresql/15/main/postgresql.conf");
        assertThat(west.ok("ls /var/lib/postgresql/15/main.before-walferry")).contains("PG_VERSION");
        assertThat(west.ok("curl -fsS http://east:9432/metrics")).contains("walferry_member_connected");
        assertThat(east.ok("curl -fsS http://west:9432/metrics")).contains("walferry_member_connected");
        assertNothingWasLoggedAsAnError();
    }

    @Test
    @Order(2)
    void theAgentsUserControlsItsOwnClusterAndNothingElse() {
        west.ok("pg_createcluster 15 other --start -- --no-sync");
        for (String action : List.of(
                "stop postgresql@15-other", "stop ssh", "stop walferry@main", "mask " + UNIT, "daemon-reload")) {
            west.run("sudo -u postgres systemctl --no-ask-password " + action).fails("Failed");
        }
        west.run("sudo -u nobody systemctl --no-ask-password stop " + UNIT).fails("Failed to stop");
        west.ok("pg_dropcluster --stop 15 other");
    }

    @Test
    @Order(3)
    void eachHostComesBackFromARebootInItsFirstRole() {
        rebootEach(east, west);
    }

    @Test
    @Order(4)
    void aSwitchoverGoesThroughSystemdAndOutlivesAReboot() {
        switchOver(east, west);
        rebootEach(west, east);
    }

    @Test
    @Order(5)
    void afterASwitchoverBackSystemctlStillStopsAndStartsBoth() {
        switchOver(west, east);
        for (Host host : List.of(west, east)) {
            host.ok("systemctl stop postgresql");
            Wait.until("the server to stop", () -> host.run("pgrep -x postgres").exit() == 1);
            host.ok("systemctl start postgresql");
            assertPair(east, west);
        }
    }

    @Test
    @Order(6)
    void aMistakeInTheSettingsFailsTheRestartWithItsCause() {
        west.ok("echo 'keep_backup = 3' >>" + Host.SETTINGS);
        west.run("systemctl restart walferry@main").exits(1);

        assertThat(west.ok("systemctl list-units --failed")).contains("walferry@main");
        assertThat(west.run("systemctl status --lines 0 walferry@main").out()).contains("did you mean keep_backups?");
        Wait.untilAsserted(
                "the journal",
                () -> assertThat(west.ok("journalctl -b -p err -t walferry-main"))
                        .contains("did you mean keep_backups?"));

        west.ok("sed -i /^keep_backup/d " + Host.SETTINGS);
        assertThat(west.walferry("status").ok().out()).contains("`sudo systemctl start walferry@main`");
        west.ok("systemctl start walferry@main");
        assertPair(east, west);
    }

    @Test
    @Order(7)
    void aBrokenAgentDoesNotKeepThePrimaryFromBooting() {
        east.ok("echo 'keep_backup = 3' >>" + Host.SETTINGS);
        east.reboot();
        east.await("select not pg_is_in_recovery()");
        assertThat(east.ok("systemctl list-units --failed")).contains("walferry@main");

        east.ok("sed -i /^keep_backup/d " + Host.SETTINGS + "; systemctl start walferry@main");
        assertPair(east, west);
    }

    @Test
    @Order(8)
    void fixesAreSpeltForThoseWhoReadThem() {
        east.run("sudo -u nobody walferry status").fails("sudo -u postgres walferry");
        west.walferry("promote").fails("`sudo -u postgres walferry switchover`");
    }

    @Test
    @Order(9)
    void checkSeesAServerOutsideItsUnitAndItsFixWorks() {
        west.ok("systemctl stop " + UNIT + "; cd /; sudo -u postgres pg_ctlcluster 15 main start");

        assertThat(east.walferry("check").out()).contains("runs outside " + UNIT, "walferry register --restart");
        west.walferry("register").fails("add --restart");
        west.walferry("register --restart").ok();
        assertPair(east, west);
    }

    @Test
    @Order(10)
    void theManualBringsADroppedTableBack() throws IOException {
        east.sql("create database shop");
        east.sql("-d shop", "create table orders as select generate_series(1, 100) as n");
        String before = east.sql("select clock_timestamp()");
        east.sql("-d shop", "drop table orders");
        assertPair(east, west);

        Manual.Block example = Manual.blocksOf(Files.readString(Path.of("../docs/recovery.md")))
                .get(0);
        hosts.follow(new Manual.Block(example.hosts(), example.commands().replace("2026-03-14 15:09:26+01", before)));

        assertThat(east.sql("-d shop", "select count(*) from orders")).isEqualTo("100");
    }

    @Test
    @Order(11)
    void anUpgradeUnderLoadStopsNoServerAndLosesNothing() {
        List<String> started = eachSays("select pg_postmaster_start_time()");
        east.sql("create table load (n serial)");
        east.ok("echo 'insert into load default values' >/run/load.sql;"
                + " systemd-run --unit load --uid postgres pgbench -n -T 600 -R 100 -f /run/load.sql postgres");
        for (Host host : List.of(west, east)) {
            String agent = "systemctl show --value -p MainPID walferry@main";
            String before = host.ok(agent);
            host.ok("dpkg --install walferry_*.deb");
            assertThat(host.ok(agent)).isNotEqualTo(before);
            east.await("select count(*) > " + east.sql("select count(*) + 50 from load") + " from load");
        }
        east.ok("systemctl is-active load && systemctl stop load");

        assertPair(east, west);
        assertThat(west.sql("select count(*) from load")).isEqualTo(east.sql("select count(*) from load"));
        assertThat(eachSays("select pg_postmaster_start_time()")).isEqualTo(started);
    }

    @Test
    @Order(12)
    void theTriggerPromotesAStandbyThatStartedWithAFullTemporaryDirectory() {
        west.ok("systemctl stop " + UNIT + " walferry@main; mount -t tmpfs -o size=4k,nr_inodes=1 full /tmp");
        west.ok("systemctl start walferry@main");
        west.awaitState("replaying");
        east.lose();

        hosts.follow(readme.get(4));

        west.await("select not pg_is_in_recovery()");
        west.ok("umount /tmp");
        west.sql("insert into notes values (" + ++notes + ")");
        west.assertRunsCluster("main", 5432, false);
    }

    @Test
    @Order(13)
    void theOldPrimaryBootsReadOnlyAndRejoins() {
        east.boot();
        east.await("select pg_is_in_recovery()");
        assertThat(east.ok("journalctl -b -q -t walferry-main"))
                .as("it never accepted writes")
                .contains("PostgreSQL will start read-only")
                .doesNotContain("stopping PostgreSQL");

        String started = east.sql("select pg_postmaster_start_time()");
        east.sql("select pg_promote(false)");
        east.await("select pg_is_in_recovery() and pg_postmaster_start_time() > '" + started + "'");
        east.assertRunsCluster("main", 5432, true);
        east.walferry("rejoin").ok();
        assertPair(west, east);
        east.walferry("check").ok();
    }

    @Test
    @Order(14)
    void aServerThatRunsWithAnotherGroupIsStillSeen() {
        east.ok("systemctl stop " + UNIT + "; chgrp root /var/lib/postgresql/15/main; systemctl start " + UNIT);

        assertThat(east.ok("ps -o group= -p $(head -n 1 /var/lib/postgresql/15/main/postmaster.pid)"))
                .isEqualTo("root");
        assertPair(west, east);
    }

    @Test
    @Order(15)
    void withoutPolkitCheckWarnsAndAFailoverGoesOn() {
        east.ok("systemctl mask --now polkit");
        assertThat(east.walferry("check").ok().out()).contains("the agent may not start and stop " + UNIT, "polkit");
        east.ok("systemctl stop " + UNIT);
        west.lose();

        east.walferry("promote").ok();

        east.sql("insert into notes values (0)");
        east.ok("systemctl unmask polkit");
        east.walferry("register --restart").ok();
    }

    @Test
    @Order(16)
    void aPurgeDeletesNoArchiveAndLeavesPostgresToSystemd() {
        String archive = "systemctl stop walferry@main; find ~postgres/.walferry/archive -type f | sort";
        String before = east.ok(archive);
        east.ok("systemctl start walferry@main; dpkg --purge walferry");

        assertThat(east.run("systemctl is-active walferry@main").out()).contains("inactive");
        assertThat(east.ok("find ~postgres/.walferry/archive -name '*.zst'").lines())
                .isNotEmpty()
                .containsAll(
                        before.lines().filter(file -> file.endsWith(".zst")).toList());
        assertThat(east.ok("systemctl is-active " + UNIT)).isEqualTo("active");
        assertThat(east.ok("find /etc -name 'walferry*'")).isEmpty();
    }

    private void switchOver(Host from, Host to) {
        String since = "--since @" + from.ok("date +%s.%N");
        to.walferry("switchover").ok();
        assertPair(to, from);
        for (Host host : hosts.both()) {
            assertThat(host.ok("journalctl -q -p warning -u 'walferry*' -u 'postgresql*' " + since))
                    .isEmpty();
        }
    }

    private void rebootEach(Host primary, Host standby) {
        for (Host host : List.of(standby, primary)) {
            host.reboot();
            host.assertStoppedServerBeforeAgent("Stopped " + UNIT);
            assertPair(primary, standby);
            assertThat(host.ok("journalctl -b -q -p err -u 'walferry*' -u 'postgresql*'"))
                    .isEmpty();
        }
    }

    /** Rows flow from one to the other, and each host looks as a Debian DBA expects. */
    private void assertPair(Host primary, Host standby) {
        primary.await("select not pg_is_in_recovery()");
        primary.sql("insert into notes values (" + ++notes + ")");
        primary.sql("select pg_switch_wal()");
        standby.await("select pg_is_in_recovery() and count(*) = " + notes + " from notes");
        primary.awaitState("shipping");
        standby.awaitState("replaying");
        primary.assertRunsCluster("main", 5432, false);
        standby.assertRunsCluster("main", 5432, true);
        for (Host host : hosts.both()) {
            assertThat(host.ok("pg_lsclusters --no-header")).hasLineCount(1);
        }
    }

    private void assertNothingWasLoggedAsAnError() {
        hosts.both()
                .forEach(host -> assertThat(host.ok("journalctl -q -p err -u 'walferry*' -u 'postgresql*'"))
                        .isEmpty());
    }

    private List<String> eachSays(String query) {
        return hosts.both().stream().map(host -> host.sql(query)).toList();
    }
}
