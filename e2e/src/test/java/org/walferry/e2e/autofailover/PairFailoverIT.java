package org.walferry.e2e.autofailover;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.net.URI;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Etcd;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Ports;
import org.walferry.e2e.harness.Processes;
import org.walferry.e2e.harness.Report;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;
import org.walferry.e2e.harness.Workload;
import org.walferry.e2e.monitoring.Haproxy;

/** Two hosts under {@code tail = sync} and an etcd elsewhere, through each way of losing the primary. */
@Story
class PairFailoverIT {
    private static final Duration LEASE = Duration.ofSeconds(5);

    @RegisterExtension
    static final Lab lab = new Lab();

    private final Map<String, Integer> httpPorts = Map.of("east", Ports.next(), "west", Ports.next());
    private Etcd etcd;
    private Node primary;
    private Node standby;
    private Workload clients;
    private Server throughProxy;
    private Path snapshot;

    @Test
    @Order(1)
    void bothMembersSayWhoWouldTakeOver() throws IOException {
        etcd = Etcd.in(lab).start();
        primary = member("east").init().run();
        standby = member("west").join(primary).run().awaitStandby();
        Auto.awaitCandidates(primary, standby);
        clients = lab.workload(primary.server());
        clients.follow(primary.server(), standby.server());

        for (Node node : List.of(primary, standby)) {
            Auto.await(node, "ready", it -> it.ready());
            assertThat(node.walferry("status").ok().out()).contains("Automatic    west would take over");
        }
        assertThat(new Report(standby.status().json().getAsJsonObject("failover")).text("lease_holder"))
                .isEqualTo("east");
        assertThat(new String(
                        URI.create("http://127.0.0.1:" + httpPorts.get("east") + "/metrics")
                                .toURL()
                                .openStream()
                                .readAllBytes(),
                        StandardCharsets.UTF_8))
                .contains(
                        "walferry_failover_ready 1",
                        "walferry_failover_candidate{member=\"west\"} 1",
                        "walferry_fenced 0");
        Haproxy proxy = Haproxy.start(
                lab,
                Stream.of(primary, standby)
                        .map(it -> new Haproxy.Backend(it.name(), it.server().port(), httpPorts.get(it.name())))
                        .toList());
        throughProxy = lab.serverAt(lab.path("nowhere"), primary.server().postgres(), proxy.writePort());
        snapshot = etcd.snapshot();
    }

    @Test
    @Order(2)
    void aLostHostIsReplacedWithTheOperatorsCommandsAndComesBackAsAStandby() throws Exception {
        clients.awaitMore(20);
        Auto.loseHost(primary);

        assertTakeover();
        assertThat(Files.readString(lab.path("commands"))).isEqualTo("fence east\npromoted west\n");
        assertThat(primary.log()).contains("automatic failover: east did not renew its lease for 5 s");
        Auto.awaitProblem(primary, "failover_unavailable", "no standby has caught up");
        standby.run();
        Auto.awaitCandidates(primary, standby);
    }

    @Test
    @Order(3)
    void anEtcdFromASnapshotReinstatesNoFormerPrimary() throws Exception {
        etcd.restore(snapshot);

        Wait.until(
                "the record to be written again",
                () -> etcd.etcdctl("get", "--prefix", "/walferry/")
                        .ok()
                        .out()
                        .contains("\"holder\":{\"name\":\"west\""));
        Auto.assertNothingHappens(primary, standby, LEASE.plusSeconds(1));
    }

    @Test
    @Order(4)
    void aFrozenServerIsKilledAndReplaced() throws Exception {
        Auto.freezeServer(primary);

        assertTakeover();
        Auto.awaitCandidates(primary, standby);
    }

    @Test
    @Order(5)
    void aFrozenAgentIsFencedWithItsSessionsAndTakesNothingBack() throws Exception {
        long agent = primary.agent().process().pid();
        try (Connection session = primary.server().connect()) {
            Processes.signal(agent, "STOP");
            standby.server().awaitWritable();

            assertThat(primary.server().isRunning()).isFalse();
            assertThat(Auto.isBarred(primary)).isTrue();
            assertThatThrownBy(() -> session.createStatement().execute("select 1"))
                    .isInstanceOf(SQLException.class);
        }
        Processes.signal(agent, "CONT");
        assertTakeover();
        standby.awaitStandby();
    }

    @Test
    @Order(6)
    void theThirdFailoverWithinAnHourAsksForAnOperator() {
        assertThat(Auto.awaitProblem(standby, "failover_paused", "3 failovers within an hour")
                        .fix())
                .contains("walferry auto-failover resume");
        assertThat(Auto.isGuarded(primary)).isFalse();

        assertThat(standby.walferry("auto-failover", "resume").ok().err()).isEmpty();
        Auto.awaitCandidates(primary, standby);
    }

    @Test
    @Order(7)
    void aSwitchoverMovesTheLease() throws Exception {
        standby.walferry("switchover").ok();
        swapRoles();

        Auto.awaitCandidates(primary, standby);
        assertThat(Auto.isGuarded(standby)).isFalse();
        assertThat(clients.awaitMore(20).missingFrom(primary.server())).isEmpty();
    }

    @Test
    @Order(8)
    void losingEtcdAndTheCandidateFencesThePrimaryUntilEitherIsBack() {
        etcd.kill();
        standby.killAgent();

        Auto.awaitProblem(primary, "primary_fenced", "its lease ran out");
        Wait.until("the server to be gone", () -> !primary.server().isRunning());
        assertThat(primary.status().text("state")).isEqualTo("fenced");
        assertThat(primary.walferry("promote").err()).contains("promote --force");

        standby.run();
        primary.server().awaitWritable();
        assertThat(clients.awaitMore(20).missingFrom(primary.server())).isEmpty();
        etcd.start();
        Auto.awaitCandidates(primary, standby);
    }

    @Test
    @Order(9)
    void aCrashedServerIsReplacedWithAllThatItsAgentCanStillRead() throws Exception {
        primary.server().kill();

        assertTakeover();
        Auto.awaitCandidates(primary, standby);
    }

    @Test
    @Order(10)
    void aTriggerNeedsNoEtcdAndTheLeaseFollows() throws Exception {
        etcd.kill();
        Auto.loseHost(primary);
        standby.failOver();
        swapRoles();
        assertThat(clients.awaitMore(20).missingFrom(primary.server())).isEmpty();

        etcd.start();
        standby.run();
        Auto.awaitCandidates(primary, standby);
    }

    @Test
    @Order(11)
    void withEtcdAndTheCandidateGoneForGoodForceOpensTheFencedPrimary() {
        etcd.kill();
        Auto.loseHost(standby);
        Auto.awaitProblem(primary, "primary_fenced", "");

        primary.walferry("promote", "--force").ok();

        assertThat(clients.awaitMore(20).missingFrom(primary.server())).isEmpty();
        assertThat(Auto.isGuarded(primary)).isFalse();
    }

    private Node member(String name) {
        return Auto.member(lab, etcd, name, LEASE)
                .set("tail", "sync")
                .set("http_listen", "127.0.0.1:" + httpPorts.get(name))
                .set("fence_command", "echo fence $OLD_PRIMARY >>" + lab.path("commands"))
                .set("on_promote_command", "echo promoted $NEW_PRIMARY >>" + lab.path("commands"));
    }

    private void assertTakeover() throws InterruptedException {
        assertThat(Auto.awaitPromotionReport(standby)).contains("automatic failover: " + primary.name());
        swapRoles();
        throughProxy.await("select not pg_is_in_recovery() and current_setting('port') = '"
                + primary.server().port() + "'");
        assertThat(clients.awaitMore(20).missingFrom(primary.server())).isEmpty();
    }

    private void swapRoles() {
        Node former = primary;
        primary = standby;
        standby = former;
    }
}
