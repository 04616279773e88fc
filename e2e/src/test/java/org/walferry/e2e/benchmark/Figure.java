package org.walferry.e2e.benchmark;

import java.util.Locale;

/** Everything that is measured, in the order of the tables. */
enum Figure {
    APART_SHIPPED("1,008 MiB shipped, apart", "s"),
    APART_REPLAYED("1,008 MiB replayed, apart", "s"),
    SHIPPING_PROCESSOR("Processor time to ship, both sides", "s/GiB"),
    PRIMARY_PROCESSOR("Processor time to ship, the primary's side", "s/GiB"),
    STANDBY_PROCESSOR("Processor time to ship, the standby's side", "s/GiB"),
    REPLAY_PROCESSOR("Processor time to replay, with the kernel's threads", "s/GiB"),
    STANDBY_REPLAY_PROCESSOR("Processor time to replay, the standby's side", "s/GiB"),
    BACKLOG_ARCHIVED("1,008 MiB backlog, until archived", "s"),
    BACKLOG_REPLAYED("1,008 MiB backlog, until replayed", "s"),
    BACKLOG_COMPRESSION("1,008 MiB backlog, compression", "to 1"),
    PGBENCH_WAL_ARCHIVED("1,008 MiB of pgbench's WAL, until archived", "s"),
    PGBENCH_WAL_REPLAYED("1,008 MiB of pgbench's WAL, until replayed", "s"),
    PGBENCH_WAL_COMPRESSION("1,008 MiB of pgbench's WAL, compression", "to 1"),
    SLOW_ARCHIVED("336 MiB over the slow link, until archived", "s"),
    SLOW_REPLAYED("336 MiB over the slow link, until replayed", "s"),
    FIRST_SLOW_ARCHIVED("336 MiB over the slow link as the first backlog, until archived", "s"),
    FIRST_SLOW_REPLAYED("336 MiB over the slow link as the first backlog, until replayed", "s"),
    LONG_LINK_USE("Long link in use, WAL that compresses 2 to 1", "%"),
    LONG_LINK_USE_BY_ROWS("Long link in use, rows", "%"),
    LIVE_VISIBLE("Commit to row visible, live", "ms"),
    VISIBLE("Segment switch to row visible", "ms"),
    WRITABLE("Trigger to writable", "ms"),
    LOST_COMMITS("Confirmed commits lost with the primary", ""),
    LOST_TIME("Age of the oldest lost commit", "ms"),
    SWITCHOVER_PAUSE("Pause in writes during a switchover", "s"),
    TPS("pgbench while shipping", "tps"),
    TPS_TAIL_OFF("pgbench while shipping, `tail = off`", "tps"),
    TPS_SYNC("pgbench with a synchronous standby", "tps"),
    SEED("Seeding 2 GiB over the slow link", "s"),
    RESTORE("Restoring 2 GiB, until writable", "s"),
    PRIMARY_MEMORY("Primary's agent, peak resident in a backlog", "MiB"),
    STANDBY_MEMORY("Standby's agent, peak resident in a backlog", "MiB"),
    SEED_MEMORY("Larger agent, peak resident while seeding", "MiB"),
    PRIMARY_IDLE("Primary's agent, idle", "% of a core"),
    STANDBY_IDLE("Standby's agent, idle", "% of a core"),
    PRIMARY_EARLY_IDLE("Primary's agent, idle in its first minute", "% of a core"),
    STANDBY_EARLY_IDLE("Standby's agent, idle in its first minute", "% of a core"),
    STATUS("`status`", "ms"),
    STATUS_JSON("`status --json`", "ms"),
    DRY_RUN("`switchover --dry-run`", "ms"),
    FILLER_PACE("1 GiB of filler, until archived", "s/GiB"),
    FILLER_MEMORY("1 GiB of filler, larger agent's peak", "MiB"),
    TENFOLD_PACE("10 GiB of filler, until archived", "s/GiB"),
    TENFOLD_MEMORY("10 GiB of filler, larger agent's peak", "MiB"),
    LARGE_SEGMENTS_PACE("4 GiB of filler in 1 GiB segments, until archived", "s/GiB"),
    LARGE_SEGMENTS_MEMORY("4 GiB of filler in 1 GiB segments, larger agent's peak", "MiB"),
    FEW_START("1,000 segments stored: agent start", "ms"),
    FEW_STATUS("1,000 segments stored: `status`", "ms"),
    FEW_LIST("1,000 segments stored: `list`", "ms"),
    FEW_HOOKS("1,000 segments stored: switch through both hooks", "ms"),
    MANY_START("100,000 segments stored: agent start", "ms"),
    MANY_STATUS("100,000 segments stored: `status`", "ms"),
    MANY_LIST("100,000 segments stored: `list`", "ms"),
    MANY_HOOKS("100,000 segments stored: switch through both hooks", "ms"),
    MANY_INDEXING("100,000 segments stored: indexing them from nothing", "s");

    private final String label;
    private final String unit;

    Figure(String label, String unit) {
        this.label = label;
        this.unit = unit;
    }

    String label() {
        return label;
    }

    String format(double value) {
        return (number(value) + " " + unit).strip();
    }

    String number(double value) {
        int decimals = value >= 100 || unit.equals("ms") || unit.isEmpty() ? 0 : value >= 10 ? 1 : 2;
        return String.format(Locale.ROOT, "%,." + decimals + "f", value);
    }
}
