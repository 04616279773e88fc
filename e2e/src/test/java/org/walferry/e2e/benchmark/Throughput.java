package org.walferry.e2e.benchmark;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.regex.Pattern;
import org.walferry.e2e.harness.Running;

/** What shipping costs pgbench. The standby replays on the same cores, and that is part of the cost. */
final class Throughput {
    private static final Pattern TPS = Pattern.compile("tps = ([0-9.]+)");
    private static final int SCALE = 10;
    private static final int WARM_UP_SECONDS = 6;
    private static final int SECONDS = 6;

    private interface SetUp {
        Shipping on(Rig rig) throws Exception;
    }

    private Throughput() {}

    static void whileShipping(Plan plan) throws Exception {
        for (Tool tool : plan.among(Tool.WALFERRY, Tool.PGBACKREST)) {
            measure(plan, Figure.TPS, tool, tool::start);
        }
        if (plan.tools().contains(Tool.WALFERRY)) {
            measure(
                    plan,
                    Figure.TPS_TAIL_OFF,
                    Tool.WALFERRY,
                    rig -> new WalferryShipping(rig).tail("off").seed());
        }
    }

    static void synchronous(Plan plan) throws Exception {
        for (Tool tool : plan.among(Tool.WALFERRY, Tool.STREAMING)) {
            measure(plan, Figure.TPS_SYNC, tool, rig -> {
                Shipping shipping = tool == Tool.WALFERRY
                        ? new WalferryShipping(rig).tail("sync").seed()
                        : tool.start(rig);
                if (tool == Tool.STREAMING) {
                    rig.primary().set("synchronous_standby_names", StreamingShipping.NAME);
                }
                rig.primary()
                        .await("select count(*) = 1 from pg_stat_replication where sync_state in ('sync', 'quorum')");
                return shipping;
            });
        }
    }

    private static void measure(Plan plan, Figure figure, Tool tool, SetUp setUp) throws Exception {
        Rig.with(rig -> {
            new Stopwatch().until(rig.client("pgbench", "-i", "-q", "-s", SCALE));
            Shipping shipping = setUp.on(rig);
            rig.flush();
            pgbench(rig, plan.scaled(WARM_UP_SECONDS));
            for (int repeat = 0; repeat < plan.repeats(); repeat++) {
                plan.record(figure, tool, pgbench(rig, plan.scaled(SECONDS)));
            }
            shipping.standby().catchUpWith(rig.primary());
            String sum = "select sum(bbalance) from pgbench_branches";
            assertThat(shipping.standby().text(sum))
                    .as("the standby's balances")
                    .isEqualTo(rig.primary().text(sum));
            shipping.stop();
        });
    }

    private static double pgbench(Rig rig, int seconds) {
        Running pgbench = rig.client("pgbench", "--no-vacuum", "--client=8", "--jobs=2", "--time=" + seconds);
        new Stopwatch().until(pgbench);
        return Double.parseDouble(
                TPS.matcher(pgbench.text()).results().findFirst().orElseThrow().group(1));
    }
}
