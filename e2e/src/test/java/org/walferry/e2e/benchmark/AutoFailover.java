package org.walferry.e2e.benchmark;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import java.util.stream.Stream;
import org.walferry.e2e.harness.Etcd;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.LiveStatus;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Processes;
import org.walferry.e2e.harness.Result;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.Wait;

/** From the loss of the primary's host to a confirmed write on its one standby, with no operator. */
final class AutoFailover {
    /** Killed processes leave a kernel that resets their connections. Stopped ones are silent, like a host without power. */
    enum Trial {
        KILLED("KILL", false),
        SILENT("STOP", false),
        SILENT_WITH_SHORTEST_TIMEOUTS("STOP", true);

        private final String signal;
        private final boolean shortest;

        Trial(String signal, boolean shortest) {
            this.signal = signal;
            this.shortest = shortest;
        }
    }

    private static final Duration LOAD = Duration.ofSeconds(2);

    private AutoFailover() {}

    /** In seconds. */
    static double ofWalferry(Etcd etcd, Trial trial) throws Exception {
        try (Lab lab = new Lab()) {
            Node east = lab.node("east");
            Node west = lab.node("west");
            for (Node node : List.of(east, west)) {
                etcd.configure(node)
                        .set("failover", "auto")
                        .set("etcd_prefix", "/" + lab.dir().getFileName());
                if (trial.shortest) {
                    node.set("failover_after", "4s");
                }
                Machine.overrides().forEach(node::env);
            }
            east.init(Rig.withSegmentsOf(16, lab).start()).run();
            west.join(east).run().awaitStandby();
            lab.workload(east.server());
            Wait.until(
                    "failover to be ready",
                    () -> LiveStatus.report(east)
                            .orElseThrow()
                            .json()
                            .getAsJsonObject("failover")
                            .get("ready")
                            .getAsBoolean());
            // It renews its lease every second at most.
            runLoad(Duration.ofSeconds(1));
            return time(lab, trial, List.of(east.agent().pid(), guardOf(east)), east.server(), west.server());
        }
    }

    /** In seconds. */
    static double ofPatroni(Etcd etcd, Trial trial) throws Exception {
        Patroni.Timeouts timeouts = trial.shortest ? Patroni.Timeouts.SHORTEST : Patroni.Timeouts.DEFAULT;
        try (Lab lab = new Lab()) {
            Patroni east = Patroni.start(lab, "east", etcd, timeouts);
            east.server().awaitWritable();
            Patroni west = Patroni.start(lab, "west", etcd, timeouts);
            west.server().await("select status = 'streaming' from pg_stat_wal_receiver");
            lab.workload(east.server());
            runLoad(Duration.ofSeconds(timeouts.loopWait()));
            return time(lab, trial, List.of(east.daemon().pid()), east.server(), west.server());
        }
    }

    /** For a random time, so that the loss may fall anywhere between two renewals. */
    private static void runLoad(Duration betweenRenewals) throws InterruptedException {
        Thread.sleep(LOAD.toMillis() + ThreadLocalRandom.current().nextLong(betweenRenewals.toMillis()));
    }

    private static long guardOf(Node node) throws IOException {
        return Long.parseLong(
                Files.readString(node.home().resolve("run/guard.pid")).strip());
    }

    private static double time(Lab lab, Trial trial, List<Long> daemons, Server primary, Server standby)
            throws Exception {
        List<ProcessHandle> roots = Stream.concat(daemons.stream(), Stream.of(primary.pid()))
                .map(pid -> ProcessHandle.of(pid).orElseThrow())
                .toList();
        lab.closing(() -> roots.forEach(Processes::killTree));
        Stream<Long> pids = roots.stream()
                .flatMap(root -> Stream.concat(Stream.of(root), root.descendants()))
                .map(ProcessHandle::pid);
        Object[] kill = Stream.concat(Stream.of("bash", "-c", "kill -s \"$0\" \"$@\"", trial.signal), pids)
                .toArray();
        assertThat(standby.inRecovery()).isTrue();
        try (Session session = new Session(standby)) {
            Stopwatch clock = new Stopwatch();
            Result.of(kill);
            clock.until("the failover", () -> session.is("select not pg_is_in_recovery()"));
            session.run("create table written (id int); insert into written values (1)");
            return clock.seconds();
        } catch (Exception | AssertionError e) {
            lab.dumpLogs();
            throw e;
        }
    }
}
