package org.walferry.cluster.lease;

import org.walferry.core.settings.FailoverSettings;
import org.walferry.core.settings.Settings;
import org.walferry.core.settings.TailMode;

/**
 * A member's settings for automatic failover.
 *
 * @param syncCopies how many standbys a commit waits for; zero without {@code tail = sync}
 */
public record LeaseTerms(boolean auto, long leaseMillis, long maxLossMillis, int priority, int syncCopies) {
    public static final LeaseTerms MANUAL = new LeaseTerms(false, 10_000, 5000, 1, 0);
    private static final long SECOND = 1000;

    public static LeaseTerms of(Settings settings) {
        FailoverSettings failover = settings.failover();
        return new LeaseTerms(
                failover.auto(),
                failover.after().toMillis(),
                failover.maxLoss().toMillis(),
                failover.priority(),
                settings.tail() == TailMode.SYNC ? settings.requiredCopies() : 0);
    }

    /** Between two renewals. */
    public long roundMillis() {
        return Math.min(SECOND, leaseMillis / 10);
    }

    /** For how long after a renewal the primary may write. The rest is for clocks that differ, and for the guard to act. */
    public static long holdMillis(long leaseMillis) {
        return leaseMillis - Math.max(SECOND, leaseMillis / 10);
    }
}
