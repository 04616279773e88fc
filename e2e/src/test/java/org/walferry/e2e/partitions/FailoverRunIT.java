package org.walferry.e2e.partitions;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.nio.file.Files;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.core.settings.TailMode;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;
import org.walferry.e2e.partitions.Network.Cut;
import org.walferry.e2e.partitions.Schedule.Timed;

/**
 * With no options this is a short run. {@code -Dwalferry.faults=1000} goes on until so many faults have landed, with
 * an automatic failover for every ten, and with a fresh seed unless {@code -Dwalferry.seed} repeats one. The later
 * steps break each promise on purpose, to show that the run would notice.
 */
@Story
class FailoverRunIT {
    private static final int WANTED = Integer.getInteger("walferry.faults", 0);
    private static final long SEED = Long.getLong(
            "walferry.seed", WANTED == 0 ? 1 : ThreadLocalRandom.current().nextInt(1_000_000));
    private static final int FAULTS_FOR_A_FAILOVER = 10;
    private static final int TURNS_IN_A_MODE = 6;
    private static final Duration MEANT_TO_FAIL = Duration.ofSeconds(3);

    @RegisterExtension
    final Lab lab = new Lab();

    private final Tally tally = new Tally(SEED);
    private Cluster cluster;
    private Schedule schedule;
    private Rounds rounds;

    @BeforeAll
    void setUp() throws Exception {
        tally.note("failover run with -Dwalferry.seed=" + SEED + " in " + lab.dir());
        cluster = new Cluster(lab, tally);
        schedule = new Schedule(cluster, SEED);
        rounds = lab.closing(new Rounds(cluster, tally));
    }

    @Test
    @Order(1)
    void promisesHoldUnderFaults() throws Exception {
        try {
            if (WANTED == 0) {
                runShort();
            } else {
                runLong();
            }
        } finally {
            tally.add("confirmed commits", cluster.history().size());
            System.out.print(tally);
        }
    }

    @Test
    @Order(2)
    void aNeedlessFailoverWouldBeSeen() {
        Fault crash = new Faults(cluster).postgresCrashed(cluster.primary());
        List<Timed> notHarmless = List.of(new Timed(crash, Duration.ZERO, Duration.ZERO));
        assertThatThrownBy(() -> rounds.harmless("a crash, called harmless", notHarmless))
                .hasMessageContaining("a needless failover");
    }

    @Test
    @Order(3)
    void aStandbyThatDoesNotFollowWouldBeSeen() {
        Server standby = cluster.standbys().get(0).server();
        standby.sql("select pg_wal_replay_pause()");
        standby.await("select pg_get_wal_replay_pause_state() = 'paused'");
        assertThatThrownBy(() -> cluster.settle(Duration.ZERO, MEANT_TO_FAIL))
                .hasMessageContaining(cluster.standbys().get(0).toString());
        standby.sql("select pg_wal_replay_resume()");
    }

    @Test
    @Order(4)
    void aLostCommitWouldBeSeen() {
        long id = cluster.history().latestOpening().orElseThrow().id();
        cluster.primary().server().sql("delete from ledger where id = " + id);
        assertThatThrownBy(() -> cluster.settle(cluster.lossBound(), Cluster.PATIENCE))
                .hasMessageContaining("lost with no failover: Commit[id=" + id + ",");
    }

    @Test
    @Order(5)
    void aSecondWriterBehindACutWouldBeSeen() throws Exception {
        Host rival = cluster.standbys().get(0);
        List<Namespace> alone = List.of(rival.namespace());
        cluster.network().cut(Cut.SILENT, alone, cluster.network().allBut(alone));
        rival.namespace().killAll();
        Files.delete(rival.server().pgdata().resolve("standby.signal"));
        rival.server().configure("synchronous_commit = local").start();
        Wait.until(
                "both servers to confirm",
                () -> cluster.history().secondWriter().isPresent());
        assertThatThrownBy(() -> cluster.settle(cluster.lossBound(), Cluster.PATIENCE))
                .hasMessageContaining("two writers");
    }

    private void runShort() throws Exception {
        Faults faults = new Faults(cluster);
        rounds.harmless("trouble with etcd", schedule.etcdTrouble());
        // With async and a server that lives on, only the fence stands between the clients and two writers.
        failover(faults.partition(Cut.INBOUND, List.of(cluster.primary().namespace())));
        failover(faults.agentFrozen(cluster.primary()));
        rounds.hiccup(schedule.hiccup());
        rounds.switchover(schedule.anyStandby());
        rounds.changeMode(TailMode.SYNC);
        rounds.harmless("trouble with the standbys", schedule.standbyTrouble());
        failover(faults.hostLost(cluster.primary()));
        rounds.anyOutcome("storm", schedule.storm());
    }

    private void runLong() throws Exception {
        for (int turn = 0; tally.faults() < WANTED || cluster.failovers() < WANTED / FAULTS_FOR_A_FAILOVER; turn++) {
            if (turn > 0 && turn % TURNS_IN_A_MODE == 0) {
                rounds.changeMode(cluster.mode() == TailMode.SYNC ? TailMode.ASYNC : TailMode.SYNC);
            }
            rounds.harmless("trouble with etcd", schedule.etcdTrouble());
            failover(schedule.fatal());
            rounds.hiccup(schedule.hiccup());
            failover(schedule.fatal());
            rounds.harmless("trouble with the standbys", schedule.standbyTrouble());
            failover(schedule.fatal());
            switch (turn % TURNS_IN_A_MODE) {
                case 0, 3 -> rounds.anyOutcome("storm", schedule.storm());
                case 1 -> rounds.anyOutcome("second blow", schedule.secondBlow());
                case 2 -> rounds.anyOutcome("stale standbys", schedule.staleStandbys());
                case 4 -> rounds.harmless("upgrade", schedule.upgrade());
                default -> {}
            }
            if (turn % 2 == 1) {
                rounds.switchover(schedule.anyStandby());
            }
        }
    }

    private void failover(Fault fatal) throws Exception {
        rounds.failover(schedule.besideAFailover(fatal), fatal, schedule.upTo(Duration.ofSeconds(1)));
    }
}
