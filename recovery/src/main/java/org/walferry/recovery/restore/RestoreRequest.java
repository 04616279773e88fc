package org.walferry.recovery.restore;

import java.nio.file.Path;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.walferry.recovery.plan.RecoveryGoal;

/**
 * What the operator asked for.
 *
 * @param port null for the node's own with {@code asPrimary}, else for a free one
 * @param binDir null for the node's own programs
 */
public record RestoreRequest(
        Path to,
        RecoveryGoal goal,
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

    public RestoreRequest {
        to = to.toAbsolutePath().normalize();
    }
}
