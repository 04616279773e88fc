package org.walferry.e2e.faults;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Instant;
import java.util.HashSet;
import java.util.List;
import java.util.NavigableMap;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.ConcurrentSkipListMap;
import org.walferry.core.settings.TailMode;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.Workload;

/** The clients' confirmed commits, and which of them a promotion had to keep. */
final class Commits {
    private static final int MOST_FILLER_WORDS = 45_000;

    private final Workload workload;
    private final Random random;
    private final Set<Long> lost = new HashSet<>();

    /** For a segment, a moment before which every confirmed commit lies in it or in an earlier one. */
    private final NavigableMap<String, Instant> closedAt = new ConcurrentSkipListMap<>();

    Commits(Workload workload, long seed) {
        this.workload = workload;
        random = new Random(seed);
    }

    Workload workload() {
        return workload;
    }

    /** Writes a record that now and then spans segments, and mostly closes the segment after it. */
    void stir(Server primary) {
        int words = random.nextInt(4) == 0 ? random.nextInt(MOST_FILLER_WORDS) : 10;
        try {
            primary.sql("select pg_logical_emit_message(false, 'filler', repeat(md5(random()::text), " + words + "))");
            if (random.nextInt(4) != 0) {
                closeSegment(primary);
            }
        } catch (IllegalStateException down) {
            // The run checks after each round that writing has resumed.
        }
    }

    String closeSegment(Server primary) {
        Instant now = Instant.now();
        String segment = primary.text(
                "select pg_walfile_name(pg_switch_wal() - 1) from pg_logical_emit_message(false, 'switch', '')");
        closedAt.put(segment, now);
        return segment;
    }

    /** Requires every commit up to the last archived segment, or with sync every one. Returns how many were lost. */
    int accountForFailover(Server promoted, TailMode mode, String lastArchived) {
        List<Long> missing = workload.missingFrom(promoted).stream()
                .filter(id -> !lost.contains(id))
                .toList();
        Instant shippedBefore = closedAt.floorEntry(lastArchived).getValue();
        assertThat(missing)
                .as("the commits lost with tail = %s, where WAL was archived up to %s", mode, lastArchived)
                .noneMatch(
                        id -> mode == TailMode.SYNC || workload.confirmedAt(id).isBefore(shippedBefore));
        lost.addAll(missing);
        return missing.size();
    }

    /** For a promotion that has said what it may lack. Returns how many were lost. */
    int accountForReportedLoss(Server promoted) {
        int before = lost.size();
        lost.addAll(workload.missingFrom(promoted));
        return lost.size() - before;
    }

    /** A former primary has all that was confirmed in its time and not lost before it. Returns how many it lacks. */
    int accountForFailback(Server former, Set<Long> confirmedInItsTime, Set<Long> lostEarlier) {
        assertThat(new HashSet<>(Workload.missing(confirmedInItsTime, former)))
                .as("the commits lost by the failback")
                .isEqualTo(lostEarlier);
        lost.retainAll(lostEarlier);
        return accountForReportedLoss(former);
    }

    Set<Long> lost() {
        return Set.copyOf(lost);
    }

    /** A server has all of these that no failover lost, and none that one did. */
    void requireOn(Server server, Set<Long> confirmed) {
        assertThat(new HashSet<>(Workload.missing(confirmed, server)))
                .as("the commits missing from %s", server.pgdata())
                .isEqualTo(lost);
    }
}
