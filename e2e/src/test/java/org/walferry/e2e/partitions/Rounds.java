package org.walferry.e2e.partitions;

import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.e2e.partitions.Cluster.FAILOVER_AFTER;
import static org.walferry.e2e.partitions.Cluster.PATIENCE;

import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.walferry.core.settings.TailMode;
import org.walferry.e2e.partitions.Schedule.Timed;

/** Strikes faults, repairs them, and requires the outcome that is promised. Each round leaves failover ready. */
final class Rounds implements AutoCloseable {
    /** Up to this long, a fault on the primary leaves it time to renew its lease. */
    private static final Duration SHORT = FAILOVER_AFTER.dividedBy(2);

    /** The third in an hour would pause failover. */
    private static final int FAILOVERS_BETWEEN_RESUMES = 2;

    /** Who takes writes. A fence ends the postmaster, even if the same host then takes the lease again. */
    private record Writer(Host host, int timeline, long postmaster) {}

    private final Cluster cluster;
    private final Tally tally;
    private final ExecutorService threads = Executors.newCachedThreadPool();
    private Writer writer;
    private int failoversAtResume;

    Rounds(Cluster cluster, Tally tally) throws IOException {
        this.cluster = cluster;
        this.tally = tally;
        cluster.settle(Duration.ZERO, PATIENCE);
        cluster.awaitReady();
        writer = look();
    }

    void changeMode(TailMode mode) throws Exception {
        begin("tail = " + Cluster.nameOf(mode));
        cluster.changeMode(mode);
        requireUnharmed(writer);
    }

    void harmless(String name, List<Timed> faults) throws Exception {
        begin(name);
        play(faults);
        requireUnharmed(writer);
    }

    /** A busy machine can draw a restart out, so it is the time that it took which says whether it was harmless. */
    void hiccup(Timed timed) throws Exception {
        begin("hiccup");
        Duration start = cluster.now();
        play(List.of(timed));
        Duration took = cluster.now().minus(start);
        Writer expected = timed.fault().parts().contains(Faults.serverOf(writer.host()))
                ? new Writer(
                        writer.host(), writer.timeline(), writer.host().server().pid())
                : writer;
        // The next round must not add to this one's silence.
        Thread.sleep(SHORT.toMillis());
        if (took.compareTo(SHORT) <= 0) {
            requireUnharmed(expected);
        } else {
            tally.add("hiccups that took too long to be judged harmless", 1);
            Thread.sleep(SHORT.toMillis());
            end(cluster.lossBound());
        }
    }

    /** The faults last until another server has confirmed a write, and then so much longer. */
    void failover(Fault beside, Fault fatal, Duration longer) throws Exception {
        begin("failover");
        int before = cluster.failovers();
        Runnable repairBeside = strike(beside);
        Duration start = cluster.now();
        Runnable repair = strike(fatal);
        cluster.await(
                "another server to confirm a write",
                PATIENCE,
                () -> assertThat(cluster.history().latestOpening().orElseThrow().host())
                        .isNotEqualTo(writer.host().toString()));
        Commit first = cluster.history().latestOpening().orElseThrow();
        tally.note("  " + first.host() + " confirms on timeline " + first.timeline());
        tally.time("from a fatal fault to a confirmed write", first.confirmed().minus(start));
        repairBeside.run();
        Thread.sleep(longer.toMillis());
        repair.run();
        end(cluster.lossBound());
        assertThat(cluster.failovers())
                .as("automatic failovers, by the reports")
                .isEqualTo(before + 1);
    }

    /** Requires only that it is safe, and ends well. */
    void anyOutcome(String name, List<Timed> faults) throws Exception {
        resumeAfter(1);
        begin(name);
        play(faults);
        end(cluster.lossBound());
    }

    void switchover(Host next) throws Exception {
        begin("switchover");
        int before = cluster.failovers();
        next.node().walferry("switchover").ok();
        end(Duration.ZERO);
        assertThat(writer.host()).isEqualTo(next);
        assertThat(cluster.failovers())
                .as("automatic failovers, by the reports")
                .isEqualTo(before);
    }

    private void begin(String name) {
        tally.add("rounds: " + name, 1);
        tally.note("%s, from %s, after %d faults and %d failovers"
                .formatted(name, writer, tally.faults(), cluster.failovers()));
    }

    private void requireUnharmed(Writer expected) throws IOException {
        end(cluster.lossBound());
        assertThat(writer).as("a needless failover or fence").isEqualTo(expected);
    }

    private void end(Duration lossBound) throws IOException {
        Duration repaired = cluster.now();
        cluster.settle(lossBound, PATIENCE);
        resumeAfter(FAILOVERS_BETWEEN_RESUMES);
        cluster.awaitReady();
        tally.time("from the last repair until failover is ready", cluster.now().minus(repaired));
        writer = look();
    }

    private void resumeAfter(int failovers) {
        if (cluster.failovers() - failoversAtResume >= failovers) {
            cluster.await(
                    "failover to be resumed",
                    PATIENCE,
                    () -> cluster.primary()
                            .node()
                            .walferry("auto-failover", "resume")
                            .ok());
            failoversAtResume = cluster.failovers();
        }
    }

    private Writer look() {
        Host primary = cluster.primary();
        return new Writer(primary, primary.server().timeline(), primary.server().pid());
    }

    private void play(List<Timed> faults) throws Exception {
        List<Callable<Timed>> work = faults.stream()
                .<Callable<Timed>>map(timed -> () -> {
                    Thread.sleep(timed.start().toMillis());
                    Runnable repair = strike(timed.fault());
                    Thread.sleep(timed.length().toMillis());
                    repair.run();
                    return timed;
                })
                .toList();
        for (Future<Timed> done : threads.invokeAll(work)) {
            done.get();
        }
    }

    private Runnable strike(Fault fault) {
        Optional<Runnable> repair = fault.strike().get();
        if (repair.isEmpty()) {
            return () -> {};
        }
        tally.countFault(fault.kind());
        tally.note("  + " + fault);
        return () -> {
            repair.get().run();
            tally.note("  - " + fault);
        };
    }

    @Override
    public void close() {
        threads.shutdownNow();
    }
}
