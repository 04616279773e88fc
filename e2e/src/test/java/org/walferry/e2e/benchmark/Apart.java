package org.walferry.e2e.benchmark;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.time.Duration;
import org.walferry.e2e.harness.Processes;

/** Times shipping while replay is frozen, and then replay alone, as if the two ran on two hosts. */
final class Apart {
    private static final long LONG_LINK_BYTES_PER_SECOND = 500_000_000 / 8;
    private static final Duration LONG_LINK_ONE_WAY = Duration.ofMillis(50);

    /** The processor seconds of the machine, and for Walferry of each side. */
    private record Work(double machine, double primary, double standby) {
        static Work of(Shipping shipping) throws IOException {
            return shipping instanceof WalferryShipping pair
                    ? new Work(ProcessorTime.ofMachine(), ProcessorTime.of(pair.east()), ProcessorTime.of(pair.west()))
                    : new Work(ProcessorTime.ofMachine(), 0, 0);
        }

        Work forEachGibibyteSince(Work before, Backlog.Round round) {
            double share = 1024 / round.mebibytes();
            return new Work(
                    (machine - before.machine) * share,
                    (primary - before.primary) * share,
                    (standby - before.standby) * share);
        }
    }

    private Apart() {}

    static void rows(Plan plan) throws Exception {
        for (int repeat = 0; repeat < plan.repeats(); repeat++) {
            int turn = repeat;
            Rig.with(rig -> new Backlog(rig, plan.among(Tool.WALFERRY, Tool.PGBACKREST, Tool.STREAMING), Wal.ROWS)
                    .startingWith(turn)
                    .round(plan.scaled(1008), (round, tool, shipping) -> measure(plan, rig, round, tool, shipping)));
        }
    }

    /** Two cores cannot compress the rows fast enough to fill it, so it also gets WAL that compresses less. */
    static void longLink(Plan plan) throws Exception {
        if (!plan.tools().contains(Tool.WALFERRY)) {
            return;
        }
        Rig.with(rig -> {
            rig.useRelays(LONG_LINK_BYTES_PER_SECOND, LONG_LINK_ONE_WAY);
            rig.slowDown();
            Backlog backlog = new Backlog(rig, plan.among(Tool.WALFERRY), Wal.NOISE);
            for (int repeat = 0; repeat < 2 * plan.repeats(); repeat++) {
                boolean rows = repeat % 2 == 1;
                Figure figure = rows ? Figure.LONG_LINK_USE_BY_ROWS : Figure.LONG_LINK_USE;
                backlog.writing(rows ? Wal.ROWS : Wal.NOISE).round(plan.scaled(1008), (round, tool, shipping) -> {
                    long before = rig.bytesRelayed();
                    long startup = startupProcessOf(shipping);
                    double seconds = ship(rig, round, shipping, startup);
                    plan.record(
                            figure,
                            tool,
                            100.0 * (rig.bytesRelayed() - before) / (seconds * LONG_LINK_BYTES_PER_SECOND));
                    replay(round, shipping, startup);
                });
            }
        });
    }

    private static void measure(Plan plan, Rig rig, Backlog.Round round, Tool tool, Shipping shipping)
            throws Exception {
        long startup = startupProcessOf(shipping);
        Work atFirst = Work.of(shipping);
        plan.record(Figure.APART_SHIPPED, tool, ship(rig, round, shipping, startup));
        Work between = Work.of(shipping);
        plan.record(Figure.APART_REPLAYED, tool, replay(round, shipping, startup));

        Work replaying = Work.of(shipping).forEachGibibyteSince(between, round);
        Work sending = between.forEachGibibyteSince(atFirst, round);
        plan.record(Figure.SHIPPING_PROCESSOR, tool, sending.machine());
        plan.record(Figure.REPLAY_PROCESSOR, tool, replaying.machine());
        if (tool == Tool.WALFERRY) {
            plan.record(Figure.PRIMARY_PROCESSOR, tool, sending.primary());
            plan.record(Figure.STANDBY_PROCESSOR, tool, sending.standby());
            plan.record(Figure.STANDBY_REPLAY_PROCESSOR, tool, replaying.standby());
        }
    }

    private static long startupProcessOf(Shipping shipping) {
        return shipping.standby().number("select pid from pg_stat_activity where backend_type = 'startup'");
    }

    /** Returns the seconds that it took, and leaves replay frozen. */
    private static double ship(Rig rig, Backlog.Round round, Shipping shipping, long startup) throws Exception {
        boolean streams = shipping.archive().isEmpty();
        try (Session standby = new Session(shipping.standby())) {
            if (!streams) {
                Processes.signal(startup, "STOP");
            }
            Stopwatch clock = new Stopwatch();
            shipping.release();
            if (streams) {
                // It is the startup process that asks for a WAL receiver.
                clock.until("the WAL receiver", () -> standby.is("select count(*) = 1 from pg_stat_wal_receiver"));
                Processes.signal(startup, "STOP");
            }
            return clock.until(
                            "the backlog to be shipped",
                            () -> streams
                                    ? standby.is("select pg_last_wal_receive_lsn() >= '" + round.end() + "'")
                                    : rig.primary().hasArchived(round.last()))
                    .seconds();
        }
    }

    private static double replay(Backlog.Round round, Shipping shipping, long startup) throws Exception {
        try (Session standby = new Session(shipping.standby())) {
            assertThat(standby.is(round.isReplayed()))
                    .as("replayed while frozen")
                    .isFalse();
            Stopwatch clock = new Stopwatch();
            Processes.signal(startup, "CONT");
            return clock.until("replay", () -> standby.is(round.isReplayed())).seconds();
        }
    }
}
