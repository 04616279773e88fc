package org.walferry.e2e.hosts;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Etcd;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;

/** Automatic failover under systemd. There are only two hosts, so etcd runs on west, which is never lost. */
@Story
class AutoFailoverHostsIT {
    @RegisterExtension
    static final Hosts hosts = new Hosts();

    private final Host east = hosts.east;
    private final Host west = hosts.west;

    @Test
    @Order(1)
    void theManualSwitchesItOn() throws IOException {
        assumeTrue(Etcd.isInstalled(), "etcd is not installed");
        Files.copy(Path.of("/usr/bin/etcd"), west.path("usr/local/bin/etcd"), StandardCopyOption.COPY_ATTRIBUTES);
        west.ok(
                "systemd-run --unit etcd etcd --data-dir /var/lib/etcd --listen-client-urls http://0.0.0.0:2379 --advertise-client-urls http://west:2379");
        hosts.hand(Hosts.builtPackage());
        Manual.blocksOf(Files.readString(Path.of("../README.md"))).subList(0, 3).forEach(hosts::follow);
        west.awaitState("replaying");

        Manual.Block recipe = Manual.blocksOf(Files.readString(Path.of("../docs/failover.md"))).stream()
                .filter(block -> block.commands().contains("failover = \"auto\""))
                .findFirst()
                .orElseThrow();
        hosts.both().forEach(host -> host.ok("echo 'failover_after = \"30s\"' >>" + Host.SETTINGS));
        hosts.follow(new Manual.Block(
                recipe.hosts(), recipe.commands().replaceFirst("http://etcd1[^\"]*", "http://west:2379")));

        awaitSuccessor(east, "west");
        east.walferry("check").ok();
    }

    @Test
    @Order(2)
    void anUpgradeStopsNoServer() {
        String started = east.sql("select pg_postmaster_start_time()");
        east.ok("dpkg --install walferry_*.deb");

        awaitSuccessor(east, "west");
        assertThat(east.sql("select pg_postmaster_start_time()")).isEqualTo(started);
    }

    @Test
    @Order(3)
    void aPrimaryThatBootsWithinTheLeaseTakesItBeforeItsServerStarts() {
        east.lose();
        east.boot();

        east.await("select not pg_is_in_recovery()");
        awaitSuccessor(east, "west");
        east.assertRunsCluster("main", 5432, false);
    }

    @Test
    @Order(4)
    void aPrimaryThatBootsWithABrokenAgentIsReadOnlyAndIsReplaced() {
        east.ok("echo 'keep_backup = 3' >>" + Host.SETTINGS);
        east.lose();
        east.boot();

        assertThat(east.sql("select pg_is_in_recovery()")).isEqualTo("t");
        west.await("select not pg_is_in_recovery()");
        hosts.both()
                .forEach(host -> host.ok(
                        "sed -i '/^keep_backup/d; s/30s/6s/' " + Host.SETTINGS + "; systemctl restart walferry@main"));
        awaitSuccessor(west, "east");
        east.assertRunsCluster("main", 5432, true);
    }

    @Test
    @Order(5)
    void theGuardFencesAServerInAnotherUnitAndSystemdRunsItAgainAsAStandby() {
        String agent = west.ok("systemctl show --value -p MainPID walferry@main");
        west.ok("kill -STOP " + agent);

        east.await("select not pg_is_in_recovery()");
        west.run("pgrep -x postgres").exits(1);
        west.ok("kill -CONT " + agent);
        awaitSuccessor(east, "west");
        west.assertRunsCluster("main", 5432, true);
    }

    private static void awaitSuccessor(Host primary, String successor) {
        Wait.untilAsserted(
                successor + " to be ready",
                () -> assertThat(primary.walferry("status").ok().out())
                        .contains(successor + " would take over", "shipping"));
    }
}
