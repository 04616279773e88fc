package org.walferry.e2e.autofailover;

import static org.assertj.core.api.Assertions.assertThat;

import java.sql.Connection;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Etcd;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Postgres;
import org.walferry.e2e.harness.Processes;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;

/** What must leave the primary alone. Each case is watched for longer than a lease. */
@Story
class NoNeedlessFailoverIT {
    private static final Duration LEASE = Duration.ofSeconds(8);
    private static final Duration WATCHED = LEASE.plusSeconds(1);

    @RegisterExtension
    static final Lab lab = new Lab();

    private Etcd etcd;
    private Node east;
    private Node west;

    @Test
    @Order(1)
    void autoIsSwitchedOnOneHostAtATime() {
        etcd = Etcd.in(lab).members(3).start();
        Server server = lab.server("east", Postgres.standard())
                .configure("max_connections = 15")
                .start();
        east = Auto.member(lab, etcd, "east", LEASE)
                .set("failover", "manual")
                .init(server)
                .run();
        west = Auto.member(lab, etcd, "west", LEASE).join(east).run().awaitStandby();

        Auto.awaitProblem(west, "failover_unavailable", "east has not taken the lease");
        assertThat(east.walferry("check").out()).contains("failover is auto here, and manual on east");
        assertThat(east.walferry("auto-failover", "pause").err()).contains("failover = manual");
        assertThat(east.home().resolve("lease.json")).doesNotExist();

        east.stopAgent().set("failover", "auto").run();
        Auto.awaitCandidates(east, west);
        assertThat(east.walferry("check").ok().out()).contains(etcd.member(2).endpoint() + " reads and writes");
    }

    @Test
    @Order(2)
    void anElectionAndAFrozenEtcdMemberAndAnIdleServerAfterASegmentSwitch() {
        east.server().ship();
        Etcd.Member leader = etcd.member(etcd.leader()).freeze();

        Auto.assertNothingHappens(east, west, WATCHED);
        Auto.awaitCandidates(east, west);
        leader.thaw();
    }

    @Test
    @Order(3)
    void anOutageOfEtcdWithAKilledAgentAndAKilledGuardInIt() {
        etcd.freeze();
        Auto.awaitProblem(west, "etcd_unavailable", "");
        long guard = Auto.guard(east);
        Processes.signal(guard, "KILL");
        Wait.until("a new guard", () -> Auto.guard(east) != guard);
        east.killAgent().run();

        Auto.assertNothingHappens(east, west, WATCHED);
        assertThat(Auto.isGuarded(east)).isTrue();
    }

    @Test
    @Order(4)
    void aCleanStopOfTheAgentPausesFailoverThoughEtcdIsStillDown() {
        east.stopAgent();

        assertThat(Auto.isGuarded(east)).isFalse();
        Auto.awaitProblem(west, "failover_paused", "the agent of east was stopped");
        etcd.thaw();
        Auto.assertNothingHappens(east, west, WATCHED);
        east.run();
        Auto.awaitCandidates(east, west);
    }

    @Test
    @Order(5)
    void aWipedEtcdAQuickRestartAndAFullConnectionTable() throws SQLException {
        etcd.wipe();
        east.server().stop().start();
        List<Connection> sessions = new ArrayList<>();
        try {
            Wait.until("no connection to be left", () -> {
                try {
                    sessions.add(east.server().connect());
                    return false;
                } catch (SQLException e) {
                    return "53300".equals(e.getSQLState());
                }
            });
            // The probe's own slot is free between two probes.
            long postmaster = east.server().pid();
            Wait.holds("no fence and no failover", WATCHED, () -> {
                try {
                    sessions.add(east.server().connect());
                } catch (SQLException e) {
                    assertThat(e.getSQLState()).isEqualTo("53300");
                }
                return east.server().pid() == postmaster && !Auto.isBarred(east) && Auto.isStandby(west);
            });
        } finally {
            for (Connection session : sessions) {
                session.close();
            }
        }
        Auto.awaitCandidates(east, west);
    }

    @Test
    @Order(6)
    void whilePausedTheServerMayBeStopped() {
        assertThat(west.walferry("auto-failover", "pause").ok().err()).isEmpty();
        Auto.awaitProblem(east, "failover_paused", "an operator asked for that on west");
        east.server().stop();

        Wait.holds(
                "no failover",
                WATCHED,
                () -> Auto.isStandby(west)
                        && !Auto.isBarred(east)
                        && !east.server().isRunning());
        east.server().start();
        east.walferry("auto-failover", "resume").ok();
        Auto.awaitCandidates(east, west);
    }

    @Test
    @Order(7)
    void autoIsSwitchedOffEvenAcrossAKilledAgent() {
        east.killAgent().set("failover", "manual").unset("etcd_endpoints").run();

        Auto.awaitProblem(west, "failover_unavailable", "east has failover = manual");
        Wait.until("the guard to retire", () -> !Auto.isGuarded(east));
        Auto.assertNothingHappens(east, west, WATCHED);
    }
}
