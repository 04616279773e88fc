package org.walferry.e2e.benchmark;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import java.util.stream.IntStream;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Workload;

/** How fresh a standby is, and what it costs to make it the primary. */
final class RoleChanges {
    private static final int SWITCHES = 5;
    private static final int LIVE_ROWS = 25;
    private static final Duration LOAD = Duration.ofSeconds(2);
    private static final Duration BETWEEN_COMMITS = Duration.ofMillis(1);

    private RoleChanges() {}

    static void failover(Plan plan) throws Exception {
        for (int repeat = 0; repeat < plan.repeats(); repeat++) {
            for (Tool tool : plan.tools()) {
                Rig.with(rig -> {
                    rig.primary().sql("create table marks (id bigserial)");
                    Shipping shipping = tool.start(rig);
                    rig.flush();
                    for (double millis : switchesToVisible(rig, shipping, SWITCHES, false)) {
                        plan.record(Figure.VISIBLE, tool, millis);
                    }
                    failOver(plan, rig, tool, shipping);
                });
            }
        }
    }

    /** Two other clients commit all along, so that a row mostly waits for the tail's next batch. */
    static void live(Plan plan) throws Exception {
        for (Tool tool : plan.among(Tool.WALFERRY, Tool.STREAMING)) {
            Rig.with(rig -> {
                rig.primary().sql("create table marks (id bigserial)");
                Shipping shipping =
                        tool == Tool.WALFERRY ? new WalferryShipping(rig).live().seed() : tool.start(rig);
                rig.lab().workload(rig.primary());
                shipping.standby().catchUpWith(rig.primary());
                rig.flush();
                try (Session primary = new Session(rig.primary());
                        Session standby = new Session(shipping.standby())) {
                    for (int row = 0; row < LIVE_ROWS * plan.repeats(); row++) {
                        Thread.sleep(ThreadLocalRandom.current().nextInt(20, 120));
                        String id = primary.text("insert into marks default values returning id");
                        Stopwatch clock = new Stopwatch()
                                .until(
                                        "row " + id,
                                        () -> standby.is("select count(*) = 1 from marks where id = " + id));
                        plan.record(Figure.LIVE_VISIBLE, tool, clock.millis());
                    }
                }
            });
        }
    }

    /** Milliseconds from each switch until the row before it is seen on the standby. Needs the table {@code marks}. */
    static List<Double> switchesToVisible(Rig rig, Shipping shipping, int count, boolean andArchived) throws Exception {
        shipping.standby().catchUpWith(rig.primary());
        List<Double> times = new ArrayList<>();
        try (Session primary = new Session(rig.primary());
                Session standby = new Session(shipping.standby())) {
            for (int i = 0; i < count; i++) {
                // At random, so as not to fall into step with a tool that polls.
                Thread.sleep(ThreadLocalRandom.current().nextInt(150, 350));
                String id = primary.text("insert into marks default values returning id");
                Stopwatch clock = new Stopwatch();
                String segment = primary.text("select pg_walfile_name(pg_switch_wal() - 1)");
                clock.until(
                        "row " + id,
                        () -> standby.is("select count(*) = 1 from marks where id = " + id)
                                && (!andArchived || rig.primary().hasArchived(segment)));
                times.add(clock.millis());
            }
        }
        return times;
    }

    private static void failOver(Plan plan, Rig rig, Tool tool, Shipping shipping) throws Exception {
        Workload load = rig.lab().closing(new Workload(rig.primary(), 2, BETWEEN_COMMITS));
        shipping.standby().catchUpWith(rig.primary());
        Thread.sleep(LOAD.toMillis());
        try (Session standby = new Session(shipping.standby())) {
            Instant death = killHost(rig, shipping);
            load.close();
            Thread.sleep(ThreadLocalRandom.current().nextInt(300, 500));
            Stopwatch clock = new Stopwatch();
            shipping.trigger(standby);
            clock.until("the promotion", () -> standby.is("select not pg_is_in_recovery()"));
            standby.run("insert into marks default values");
            plan.record(Figure.WRITABLE, tool, clock.millis());
            List<Long> lost = load.missingFrom(shipping.standby());
            Instant oldest = lost.stream()
                    .map(load::confirmedAt)
                    .min(Comparator.naturalOrder())
                    .orElse(death);
            plan.record(Figure.LOST_COMMITS, tool, lost.size());
            plan.record(
                    Figure.LOST_TIME,
                    tool,
                    Math.max(0, Duration.between(oldest, death).toNanos() / 1e6));
        }
        shipping.stop();
    }

    /** The tool dies first, so that it has no time to send what a real crash would have lost. */
    private static Instant killHost(Rig rig, Shipping shipping) {
        ProcessHandle postmaster = ProcessHandle.of(rig.primary().pid()).orElseThrow();
        List<ProcessHandle> doomed = new ArrayList<>(shipping.besidePrimary());
        doomed.add(postmaster);
        postmaster
                .descendants()
                .sorted(Comparator.comparing(ProcessHandle::pid))
                .forEach(doomed::add);
        doomed.forEach(ProcessHandle::destroyForcibly);
        return Instant.now();
    }

    static void switchover(Plan plan) throws Exception {
        if (!plan.tools().contains(Tool.WALFERRY)) {
            return;
        }
        Rig.with(rig -> {
            WalferryShipping pair = new WalferryShipping(rig).seed();
            Workload load = rig.lab().workload(rig.primary());
            load.follow(rig.primary(), pair.standby());
            rig.flush();
            for (int turn = 0; turn < 2 * plan.repeats(); turn++) {
                Node next = turn % 2 == 0 ? pair.west() : pair.east();
                next.awaitStandby();
                load.awaitMore(400);
                Instant from = Instant.now();
                load.awaitMore(10);
                next.walferry("switchover").ok();
                load.awaitMore(10);
                plan.record(Figure.SWITCHOVER_PAUSE, Tool.WALFERRY, longestPauseSeconds(load, from));
                assertThat(load.missingFrom(next.server()))
                        .as("commits lost in a switchover")
                        .isEmpty();
            }
        });
    }

    private static double longestPauseSeconds(Workload load, Instant from) {
        List<Instant> times = load.confirmed().stream()
                .map(load::confirmedAt)
                .filter(from::isBefore)
                .sorted()
                .toList();
        return IntStream.range(1, times.size())
                .mapToDouble(
                        i -> Duration.between(times.get(i - 1), times.get(i)).toNanos() / 1e9)
                .max()
                .orElseThrow();
    }
}
