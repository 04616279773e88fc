package org.walferry.e2e.benchmark;

import java.util.Locale;

/** The parts of the benchmark that can be run by themselves. */
enum Scenario {
    APART,
    BACKLOG,
    BACKLOG_PGBENCH,
    SLOW_LINK,
    LONG_LINK,
    LIVE,
    FAILOVER,
    SWITCHOVER,
    PGBENCH,
    SYNC,
    SEED,
    RESTORE,
    IDLE,
    LONG_BACKLOG,
    LARGE_SEGMENTS,
    LARGE_ARCHIVE;

    void run(Plan plan) throws Exception {
        switch (this) {
            case APART -> Apart.rows(plan);
            case LONG_LINK -> Apart.longLink(plan);
            case LIVE -> RoleChanges.live(plan);
            case BACKLOG -> Backlogs.rows(plan);
            case BACKLOG_PGBENCH -> Backlogs.pgbench(plan);
            case SLOW_LINK -> Backlogs.slowLink(plan);
            case FAILOVER -> RoleChanges.failover(plan);
            case SWITCHOVER -> RoleChanges.switchover(plan);
            case PGBENCH -> Throughput.whileShipping(plan);
            case SYNC -> Throughput.synchronous(plan);
            case SEED -> Copies.seed(plan);
            case RESTORE -> Copies.restore(plan);
            case IDLE -> AtRest.idle(plan);
            case LONG_BACKLOG -> Backlogs.tenfold(plan);
            case LARGE_SEGMENTS -> Backlogs.largeSegments(plan);
            case LARGE_ARCHIVE -> AtRest.largeArchive(plan);
        }
    }

    @Override
    public String toString() {
        return name().toLowerCase(Locale.ROOT).replace('_', '-');
    }
}
