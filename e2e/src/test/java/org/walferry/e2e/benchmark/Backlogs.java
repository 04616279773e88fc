package org.walferry.e2e.benchmark;

import java.io.IOException;
import java.util.List;

/** The scenarios in which a backlog is cleared. The first round of each meets agents that have done only a small seed. */
final class Backlogs {
    private static final List<Tool> ALONE = List.of(Tool.WALFERRY);

    private Backlogs() {}

    /** Each repeat has new agents, so each is a first round. */
    static void rows(Plan plan) throws Exception {
        for (int repeat = 0; repeat < plan.repeats(); repeat++) {
            int turn = repeat;
            Rig.with(rig -> new Backlog(rig, plan.among(Tool.values()), Wal.ROWS)
                    .startingWith(turn)
                    .run(1, plan.scaled(1008), outcome -> recordRows(plan, outcome)));
        }
    }

    private static void recordRows(Plan plan, Backlog.Outcome outcome) throws IOException {
        recordTimes(plan, outcome, Figure.BACKLOG_ARCHIVED, Figure.BACKLOG_REPLAYED);
        if (outcome.archivedSeconds().isPresent()) {
            plan.record(Figure.BACKLOG_COMPRESSION, outcome.tool(), outcome.compression());
        }
        if (outcome.shipping() instanceof WalferryShipping agents) {
            plan.record(Figure.PRIMARY_MEMORY, Tool.WALFERRY, WalferryShipping.peakMebibytes(agents.east()));
            plan.record(Figure.STANDBY_MEMORY, Tool.WALFERRY, WalferryShipping.peakMebibytes(agents.west()));
        }
    }

    static void pgbench(Plan plan) throws Exception {
        Rig.with(rig -> new Backlog(rig, plan.among(Tool.values()), Wal.PGBENCH)
                .run(1, plan.scaled(1008), Backlog.Recorder.NONE)
                .run(plan.repeats(), plan.scaled(1008), outcome -> {
                    recordTimes(plan, outcome, Figure.PGBENCH_WAL_ARCHIVED, Figure.PGBENCH_WAL_REPLAYED);
                    if (outcome.archivedSeconds().isPresent()) {
                        plan.record(Figure.PGBENCH_WAL_COMPRESSION, outcome.tool(), outcome.compression());
                    }
                }));
    }

    static void slowLink(Plan plan) throws Exception {
        Rig.with(rig -> {
            rig.useRelays();
            new Backlog(rig, plan.among(Tool.WALFERRY, Tool.PGBACKREST, Tool.STREAMING), Wal.ROWS)
                    .run(
                            1,
                            plan.scaled(336),
                            outcome ->
                                    recordTimes(plan, outcome, Figure.FIRST_SLOW_ARCHIVED, Figure.FIRST_SLOW_REPLAYED))
                    .run(
                            plan.repeats(),
                            plan.scaled(336),
                            outcome -> recordTimes(plan, outcome, Figure.SLOW_ARCHIVED, Figure.SLOW_REPLAYED));
        });
    }

    static void tenfold(Plan plan) throws Exception {
        if (plan.tools().contains(Tool.WALFERRY)) {
            Rig.with(rig -> new Backlog(rig, ALONE, Wal.FILLER)
                    .run(1, plan.scaled(1024), Backlog.Recorder.NONE)
                    .run(
                            plan.repeats(),
                            plan.scaled(1024),
                            paceAndMemory(plan, Figure.FILLER_PACE, Figure.FILLER_MEMORY))
                    .run(1, plan.scaled(10240), paceAndMemory(plan, Figure.TENFOLD_PACE, Figure.TENFOLD_MEMORY)));
        }
    }

    static void largeSegments(Plan plan) throws Exception {
        if (plan.tools().contains(Tool.WALFERRY)) {
            Rig.with(
                    lab -> Rig.withSegmentsOf(1024, lab),
                    rig -> new Backlog(rig, ALONE, Wal.FILLER)
                            .run(1, plan.scaled(1024), Backlog.Recorder.NONE)
                            .run(
                                    1,
                                    plan.scaled(4096),
                                    paceAndMemory(plan, Figure.LARGE_SEGMENTS_PACE, Figure.LARGE_SEGMENTS_MEMORY)));
        }
    }

    private static void recordTimes(Plan plan, Backlog.Outcome outcome, Figure archived, Figure replayed)
            throws IOException {
        if (outcome.archivedSeconds().isPresent()) {
            plan.record(archived, outcome.tool(), outcome.archivedSeconds().get());
        }
        plan.record(replayed, outcome.tool(), outcome.replayedSeconds());
    }

    private static Backlog.Recorder paceAndMemory(Plan plan, Figure pace, Figure memory) {
        return outcome -> {
            plan.record(pace, Tool.WALFERRY, pace(outcome));
            plan.record(memory, Tool.WALFERRY, ((WalferryShipping) outcome.shipping()).largerPeakMebibytes());
        };
    }

    private static double pace(Backlog.Outcome outcome) {
        return outcome.archivedSeconds().orElseThrow() * 1024 / outcome.mebibytes();
    }
}
