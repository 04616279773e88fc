package org.walferry.e2e.benchmark;

import static org.assertj.core.api.Assertions.assertThat;

import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Result;
import org.walferry.e2e.harness.Wait;

/** What Walferry costs when little happens: idle agents, quick commands, and both beside a large archive. */
final class AtRest {
    private static final int SETTLING_SECONDS = 10;
    private static final int IDLE_SECONDS = 20;

    /** Java goes on compiling the periodic work for some minutes. */
    private static final int LONG_REST_SECONDS = 180;

    private static final int LOOKS = 3;

    private record Figures(Figure start, Figure status, Figure list, Figure hooks) {}

    private AtRest() {}

    static void idle(Plan plan) throws Exception {
        if (!plan.tools().contains(Tool.WALFERRY)) {
            return;
        }
        Rig.with(rig -> {
            WalferryShipping pair = new WalferryShipping(rig).seed();
            recordClasses(pair.west());
            for (int look = 0; look < LOOKS * plan.repeats(); look++) {
                Node either = look % 2 == 0 ? pair.west() : pair.east();
                plan.record(Figure.STATUS, Tool.WALFERRY, millis(either, "status"));
                plan.record(Figure.STATUS_JSON, Tool.WALFERRY, millis(either, "status", "--json"));
                plan.record(Figure.DRY_RUN, Tool.WALFERRY, millis(pair.west(), "switchover", "--dry-run"));
            }
            Thread.sleep(1000L * plan.scaled(SETTLING_SECONDS));
            watchIdle(plan, pair, Figure.PRIMARY_EARLY_IDLE, Figure.STANDBY_EARLY_IDLE);
            Thread.sleep(1000L * plan.scaled(LONG_REST_SECONDS));
            for (int repeat = 0; repeat < plan.repeats(); repeat++) {
                watchIdle(plan, pair, Figure.PRIMARY_IDLE, Figure.STANDBY_IDLE);
            }
        });
    }

    private static void watchIdle(Plan plan, WalferryShipping pair, Figure primary, Figure standby) throws Exception {
        double east = processorSeconds(pair.east());
        double west = processorSeconds(pair.west());
        Stopwatch clock = new Stopwatch();
        Thread.sleep(1000L * plan.scaled(IDLE_SECONDS));
        plan.record(primary, Tool.WALFERRY, 100 * (processorSeconds(pair.east()) - east) / clock.seconds());
        plan.record(standby, Tool.WALFERRY, 100 * (processorSeconds(pair.west()) - west) / clock.seconds());
    }

    static void largeArchive(Plan plan) throws Exception {
        if (plan.tools().contains(Tool.WALFERRY)) {
            withArchiveOf(
                    plan,
                    plan.scaled(1000),
                    new Figures(Figure.FEW_START, Figure.FEW_STATUS, Figure.FEW_LIST, Figure.FEW_HOOKS));
            withArchiveOf(
                    plan,
                    plan.scaled(100_000),
                    new Figures(Figure.MANY_START, Figure.MANY_STATUS, Figure.MANY_LIST, Figure.MANY_HOOKS));
        }
    }

    private static void withArchiveOf(Plan plan, int segments, Figures figures) throws Exception {
        Rig.with(lab -> OldWal.serverAfter(segments, lab), rig -> {
            rig.primary().sql("create table marks (id bigserial)");
            WalferryShipping pair = new WalferryShipping(rig).seed();
            Node west = pair.west();
            recordClasses(west);
            west.stopAgent();
            OldWal.store(rig, west, segments);
            double indexing = millis(west, "list") / 1000;
            if (figures.list() == Figure.MANY_LIST) {
                plan.record(Figure.MANY_INDEXING, Tool.WALFERRY, indexing);
            }
            rig.flush();
            west.run();
            for (int look = 0; look < LOOKS * plan.repeats(); look++) {
                west.stopAgent();
                Stopwatch clock = new Stopwatch();
                west.run();
                // Listening is not yet working: the clock runs until a segment has gone through.
                west.server().catchUpWith(rig.primary());
                plan.record(figures.start(), Tool.WALFERRY, clock.millis());
            }
            for (int look = 0; look < LOOKS * plan.repeats(); look++) {
                plan.record(figures.status(), Tool.WALFERRY, millis(west, "status"));
                plan.record(figures.list(), Tool.WALFERRY, millis(west, "list"));
            }
            for (double millis : RoleChanges.switchesToVisible(rig, pair, LOOKS * plan.repeats(), true)) {
                plan.record(figures.hooks(), Tool.WALFERRY, millis);
            }
            assertThat(Result.of("find", pair.archive().orElseThrow(), "-name", "*.zst")
                            .ok()
                            .out()
                            .lines()
                            .count())
                    .as("segments still stored")
                    .isGreaterThan(segments);
        });
    }

    /** The first {@code status} of an installation records a class-data archive, in the background, for all later starts. */
    private static void recordClasses(Node node) {
        node.walferry("status");
        Wait.until(
                "the class-data archive",
                () -> node.server()
                                .lab()
                                .exec("sh", "-c", "ls \"$XDG_CACHE_HOME\"/walferry/*.jsa")
                                .exit()
                        == 0);
    }

    private static double millis(Node node, Object... arguments) {
        return new Stopwatch().until(node.begin(arguments)).millis();
    }

    private static double processorSeconds(Node node) {
        return node.agent().process().info().totalCpuDuration().orElseThrow().toNanos() / 1e9;
    }
}
