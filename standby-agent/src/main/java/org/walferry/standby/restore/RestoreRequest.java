package org.walferry.standby.restore;

import java.nio.file.Path;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.walferry.standby.recoverytarget.Target;

/**
 * What the operator asked for.
 *
 * @param port null for the node's own with {@code asPrimary}, else for a free one
 * @param binDir null for the node's own programs
 */
public record RestoreRequest(
        Path to,
        Goal goal,
        Action action,
        @Nullable Integer port,
        @Nullable Path binDir,
        Map<String, String> tablespaces,
        boolean asPrimary) {

    /** What the copy does once it has reached its target. */
    public enum Action {
        PROMOTE,
        PAUSE,
        SHUTDOWN
    }

    /**
     * The state to go back to.
     *
     * @param target null for the end of the WAL
     * @param backupId null for the newest backup that leads there
     * @param timeline {@link #LATEST}, {@link #CURRENT} or a timeline's number
     * @param walFrom a directory with WAL that was never archived
     */
    public record Goal(
            @Nullable Target target,
            @Nullable String backupId,
            int timeline,
            @Nullable Path walFrom) {
        public static final int LATEST = 0;

        /** The timeline that the backup was taken on. */
        public static final int CURRENT = -1;
    }

    public RestoreRequest {
        to = to.toAbsolutePath().normalize();
    }
}
