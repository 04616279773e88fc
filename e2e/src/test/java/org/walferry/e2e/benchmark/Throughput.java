package org.walferry.e2e.benchmark;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.regex.Pattern;
import org.walferry.e2e.harness.Running;
import org.walferry.e2e.harness.Server;

/** What shipping costs pgbench. The standby replays on the same cores, and that is part of the cost. */
final class Throughput {
    private static final Pattern TPS = Pattern.compile("tps = ([0-9.]+)");
    private static final int SCALE = 10;
    private static final int WARM_UP_SECONDS = 12;
    private static final int SECONDS = 6;
    /** One run may differ from the next by more than the tools do. */
    private static final int RUNS_FOR_A_REPEAT = 2;

    private interface SetUp {
        Shipping on(Rig rig) throws Exception;
    }

    private Throughput() {}

    private record Entrant(Figure figure, Tool tool, SetUp setUp) {}

    private record Pair(Entrant entrant, Rig rig, Shipping shipping) {}

    static void whileShipping(Plan plan) throws Exception {
        List<Entrant> entrants = new ArrayList<>();
        for (Tool tool : plan.among(Tool.WALFERRY, Tool.PGBACKREST)) {
            entrants.add(new Entrant(Figure.TPS, tool, tool::start));
        }
        if (plan.tools().contains(Tool.WALFERRY)) {
            entrants.add(new Entrant(
                    Figure.TPS_TAIL_OFF,
                    Tool.WALFERRY,
                    rig -> new WalferryShipping(rig).tail("off").seed()));
        }
        setUpAndMeasure(plan, entrants, new ArrayList<>());
    }

    static void synchronous(Plan plan) throws Exception {
        List<Entrant> entrants = plan.among(Tool.WALFERRY, Tool.STREAMING).stream()
                .map(tool -> new Entrant(Figure.TPS_SYNC, tool, rig -> startSynchronous(tool, rig)))
                .toList();
        setUpAndMeasure(plan, entrants, new ArrayList<>());
    }

    private static Shipping startSynchronous(Tool tool, Rig rig) throws Exception {
        if (tool == Tool.WALFERRY) {
            return new WalferryShipping(rig).tail("sync").seed();
        }
        Shipping shipping = tool.start(rig);
        rig.primary().set("synchronous_standby_names", StreamingShipping.NAME);
        return shipping;
    }

    /** Each entrant has a primary of its own, and all of them are there until the end. */
    private static void setUpAndMeasure(Plan plan, List<Entrant> entrants, List<Pair> pairs) throws Exception {
        if (pairs.size() == entrants.size()) {
            takeTurns(plan, pairs);
            return;
        }
        Entrant entrant = entrants.get(pairs.size());
        Rig.with(rig -> {
            new Stopwatch().until(rig.client("pgbench", "-i", "-q", "-s", SCALE));
            Pair pair = new Pair(entrant, rig, entrant.setUp().on(rig));
            runAndPause(pair, plan.scaled(WARM_UP_SECONDS));
            pairs.add(pair);
            setUpAndMeasure(plan, entrants, pairs);
        });
    }

    /** In a new order each round, so that a change in the machine's pace falls on all of them. */
    private static void takeTurns(Plan plan, List<Pair> pairs) throws Exception {
        for (int repeat = 0; repeat < RUNS_FOR_A_REPEAT * plan.repeats(); repeat++) {
            for (Pair pair : pairs) {
                pair.shipping().standBy();
                pair.shipping().release();
                plan.record(pair.entrant().figure(), pair.entrant().tool(), runAndPause(pair, plan.scaled(SECONDS)));
            }
            Collections.rotate(pairs, 1);
        }
    }

    private static double runAndPause(Pair pair, int seconds) throws Exception {
        Server primary = pair.rig().primary();
        Server standby = pair.shipping().standby();
        if (pair.entrant().figure() == Figure.TPS_SYNC) {
            primary.await("select count(*) = 1 from pg_stat_replication where sync_state in ('sync', 'quorum')");
        } else if (pair.entrant().figure() == Figure.TPS && pair.entrant().tool() == Tool.WALFERRY) {
            primary.await("select count(*) = 1 from pg_stat_replication where state = 'streaming'");
        }
        // Without whole pages in the WAL, a run would not fill one segment, and most tools would have nothing to do.
        primary.sql("checkpoint");
        standby.catchUpWith(primary);
        pair.rig().flush();
        String archived = "select archived_count from pg_stat_archiver";
        long before = primary.number(archived);
        double tps = pgbench(pair.rig(), seconds);
        long segments = primary.number(archived) - before;
        System.err.println(segments + " segments were archived");
        if (seconds >= SECONDS && pair.entrant().figure() != Figure.TPS_SYNC) {
            assertThat(segments).as("segments archived while pgbench ran").isPositive();
        }
        standby.catchUpWith(primary);
        String sum = "select sum(bbalance) from pgbench_branches";
        assertThat(standby.text(sum)).as("the standby's balances").isEqualTo(primary.text(sum));
        pair.shipping().pause();
        return tps;
    }

    private static double pgbench(Rig rig, int seconds) {
        Running pgbench = rig.client("pgbench", "--no-vacuum", "--client=8", "--jobs=2", "--time=" + seconds);
        new Stopwatch().until(pgbench);
        return Double.parseDouble(
                TPS.matcher(pgbench.text()).results().findFirst().orElseThrow().group(1));
    }
}
