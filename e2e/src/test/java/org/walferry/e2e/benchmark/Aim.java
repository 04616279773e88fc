package org.walferry.e2e.benchmark;

import static org.walferry.e2e.benchmark.Tool.PGBACKREST;
import static org.walferry.e2e.benchmark.Tool.STREAMING;
import static org.walferry.e2e.benchmark.Tool.WALFERRY;

import java.util.List;
import java.util.Locale;
import java.util.Optional;

/** What Walferry's median should be: a bound in the figure's unit, or on its ratio to another median. */
record Aim(Figure figure, boolean isCeiling, double bound, Optional<Base> base) {
    record Base(Figure figure, Tool tool) {}

    /** "About the same" is taken as within a quarter. */
    private static final double ABOUT = 1.25;

    static final List<Aim> ALL = List.of(
            atMost(Figure.APART_SHIPPED, 1).of(PGBACKREST),
            atMost(Figure.APART_REPLAYED, 1.4).of(STREAMING),
            atMost(Figure.BACKLOG_ARCHIVED, 1).of(PGBACKREST),
            atMost(Figure.BACKLOG_REPLAYED, 0.67).of(PGBACKREST),
            atLeast(Figure.LONG_LINK_USE, 80),
            atMost(Figure.LIVE_VISIBLE, 50),
            atMost(Figure.PGBENCH_WAL_ARCHIVED, 1).of(PGBACKREST),
            atMost(Figure.PGBENCH_WAL_REPLAYED, 0.67).of(PGBACKREST),
            atMost(Figure.SLOW_ARCHIVED, 0.85).of(PGBACKREST),
            atMost(Figure.SLOW_REPLAYED, 0.30).of(STREAMING),
            atMost(Figure.FIRST_SLOW_ARCHIVED, 0.85).of(PGBACKREST),
            atMost(Figure.FIRST_SLOW_REPLAYED, 0.30).of(STREAMING),
            atMost(Figure.VISIBLE, 0.10).of(PGBACKREST),
            atMost(Figure.VISIBLE, 100),
            atMost(Figure.WRITABLE, 0.50).of(PGBACKREST),
            atMost(Figure.WRITABLE, 500),
            atMost(Figure.LOST_TIME, 100),
            atMost(Figure.SWITCHOVER_PAUSE, 3),
            atLeast(Figure.TPS, 0.95).of(PGBACKREST),
            atLeast(Figure.TPS_SYNC, 1 / 1.4).of(STREAMING),
            atMost(Figure.SEED, 1).of(STREAMING),
            atMost(Figure.RESTORE, 1).of(PGBACKREST),
            atMost(Figure.PRIMARY_MEMORY, 256),
            atMost(Figure.STANDBY_MEMORY, 256),
            atMost(Figure.SEED_MEMORY, 256),
            atMost(Figure.PRIMARY_IDLE, 1),
            atMost(Figure.STANDBY_IDLE, 1),
            atMost(Figure.PRIMARY_EARLY_IDLE, 1),
            atMost(Figure.STANDBY_EARLY_IDLE, 1),
            atMost(Figure.STATUS, 500),
            atMost(Figure.STATUS_JSON, 500),
            atMost(Figure.DRY_RUN, 500),
            atMost(Figure.TENFOLD_PACE, 1.1).of(Figure.FILLER_PACE),
            atMost(Figure.TENFOLD_MEMORY, 256),
            atMost(Figure.TENFOLD_MEMORY, ABOUT).of(Figure.FILLER_MEMORY),
            atMost(Figure.LARGE_SEGMENTS_PACE, 1).of(Figure.FILLER_PACE),
            atMost(Figure.LARGE_SEGMENTS_MEMORY, 256),
            atMost(Figure.LARGE_SEGMENTS_MEMORY, ABOUT).of(Figure.FILLER_MEMORY),
            atMost(Figure.MANY_START, ABOUT).of(Figure.FEW_START),
            atMost(Figure.MANY_STATUS, ABOUT).of(Figure.FEW_STATUS),
            atMost(Figure.MANY_LIST, ABOUT).of(Figure.FEW_LIST),
            atMost(Figure.MANY_HOOKS, ABOUT).of(Figure.FEW_HOOKS));

    static Aim atMost(Figure figure, double bound) {
        return new Aim(figure, true, bound, Optional.empty());
    }

    static Aim atLeast(Figure figure, double bound) {
        return new Aim(figure, false, bound, Optional.empty());
    }

    Aim of(Tool peer) {
        return new Aim(figure, isCeiling, bound, Optional.of(new Base(figure, peer)));
    }

    Aim of(Figure other) {
        return new Aim(figure, isCeiling, bound, Optional.of(new Base(other, WALFERRY)));
    }

    /** What is compared with the bound. Empty unless all that it needs was measured. */
    Optional<Double> reached(Samples samples) {
        Optional<Double> divisor = base.isEmpty()
                ? Optional.of(1.0)
                : samples.median(base.get().figure(), base.get().tool());
        return samples.median(figure, WALFERRY).flatMap(own -> divisor.map(other -> own / other));
    }

    boolean isMetBy(double reached) {
        return isCeiling ? reached <= bound : reached >= bound;
    }

    String format(double value) {
        return base.isEmpty() ? figure.format(value) : String.format(Locale.ROOT, "%.2f", value);
    }

    String describe() {
        return (isCeiling ? "at most " : "at least ")
                + format(bound)
                + base.map(other -> other.tool() == WALFERRY
                                ? " of \"" + other.figure().label() + "\""
                                : " of " + other.tool().label())
                        .orElse("");
    }
}
