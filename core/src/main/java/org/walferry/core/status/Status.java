package org.walferry.core.status;

import java.time.Duration;
import java.time.Instant;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Problem;
import org.walferry.core.wal.Lsn;

/**
 * One node, now. Null stands for "not known" or "does not apply".
 *
 * @param role {@code primary}, {@code standby} or {@code archive-only}
 * @param state a primary is {@code shipping}, {@code alone} (no standby has caught up yet), {@code waiting} (too few in
 *     reach), {@code handing-over}, {@code fenced} or {@code replaced}; a standby is {@code waiting} (for its first contact), {@code
 *     seeding}, {@code starting}, {@code replaying}, {@code storing} (archive-only), {@code postgres-down} or {@code promoting}; either
 *     may be {@code paused} or {@code agent-down}
 * @param writtenLsn how far the primary has flushed WAL
 * @param durableLsn how far this standby, or the primary's best one, has it on disk
 * @param replayLagSeconds since the oldest WAL arrived that is not yet replayed; unless replay is live, of a finished segment
 * @param members the other members
 */
public record Status(
        String name,
        String role,
        String state,
        boolean agentRunning,
        boolean postgresRunning,
        String primary,
        int timeline,
        String tail,
        String replay,
        int requiredCopies,
        @Nullable Lsn writtenLsn,
        @Nullable Lsn durableLsn,
        @Nullable Lsn replayedLsn,
        @Nullable Long replayLagBytes,
        @Nullable Double replayLagSeconds,
        Exposure exposure,
        @Nullable Backlog backlog,
        Traffic traffic,
        @Nullable Transfer seeding,
        List<MemberStatus> members,
        @Nullable Long archiveBytes,
        long archiveFreeBytes,
        @Nullable Instant lastBackupAt,
        @Nullable LastDrill lastDrill,
        @Nullable PromotionReport lastPromotion,
        Instant certificateExpiresAt,
        @Nullable Failover failover,
        List<Problem> problems) {

    /** What a failover now would lose. If that is not known, bytes and seconds are null. */
    public record Exposure(
            boolean known,
            @Nullable Long bytes,
            @Nullable Double seconds,
            @Nullable Instant unknownSince) {
        public static Exposure of(long bytes, Duration age) {
            return new Exposure(true, bytes, age.toMillis() / 1000.0, null);
        }

        public static Exposure unknown(@Nullable Instant since) {
            return new Exposure(false, null, null, since);
        }
    }

    /**
     * The files that PostgreSQL waits to have archived.
     *
     * @param keptBytes what the primary's own archive holds for its furthest-behind standby
     */
    public record Backlog(
            int files,
            long bytes,
            long keptBytes,
            long growthBytesPerSecond,
            @Nullable Long secondsUntilDiskFull) {}

    /** Counted since the agent started: WAL sent or received, before and after compression, and failed attempts. */
    public record Traffic(long files, long rawBytes, long compressedBytes, long failures) {}

    /**
     * Automatic failover, as this member sees it. An agent of an earlier release gives none.
     *
     * @param ready one would happen if the primary were lost now
     * @param candidates those that the primary has named, the first choice first
     * @param fenced this primary's lease has run out
     */
    public record Failover(
            String mode,
            boolean ready,
            @Nullable String successor,
            @Nullable String whyNot,
            boolean paused,
            List<String> candidates,
            @Nullable String leaseHolder,
            @Nullable Boolean etcdReachable,
            boolean fenced) {

        public static Failover manual() {
            return unknown("manual", "failover = manual");
        }

        public static Failover unknown(String mode, String why) {
            return new Failover(mode, false, null, why, false, List.of(), null, null, false);
        }
    }

    public record Transfer(String activity, long doneBytes, long totalBytes) {}

    public record LastDrill(Instant at, boolean passed) {}

    /**
     * @param state {@code connected}, {@code unreachable}, {@code given-up}, or the member's own state
     * @param lagBytes from the primary's written position to the member's durable one
     */
    public record MemberStatus(
            String name,
            String address,
            String role,
            String state,
            boolean connected,
            @Nullable Lsn durableLsn,
            @Nullable Lsn replayedLsn,
            @Nullable Long lagBytes,
            @Nullable Double lagSeconds,
            @Nullable Instant lastContact,
            @Nullable Instant lastBackupAt) {}
}
