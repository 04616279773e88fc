package org.walferry.recovery.plan;

import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import org.walferry.recovery.target.Target;

/**
 * The state to go back to.
 *
 * @param target null for the end of the WAL
 * @param backupId null for the newest backup that leads there
 * @param timeline {@link #LATEST}, {@link #CURRENT} or a timeline's number
 * @param walFrom a directory with WAL that was never archived
 */
public record RecoveryGoal(
        @Nullable Target target,
        @Nullable String backupId,
        int timeline,
        @Nullable Path walFrom) {
    public static final int LATEST = 0;

    /** The timeline that the backup was taken on. */
    public static final int CURRENT = -1;
}
