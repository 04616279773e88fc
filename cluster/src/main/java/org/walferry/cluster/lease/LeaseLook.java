package org.walferry.cluster.lease;

import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.walferry.core.wal.Lsn;

/**
 * What the lease's driver finds on its host.
 *
 * @param fitness as far as the host decides it
 * @param progress changes while a standby receives or replays
 */
public record LeaseLook(
        Server server,
        boolean hasStandbySignal,
        boolean writable,
        Guard guard,
        Fitness fitness,
        long progress,
        Shipped shipped) {

    public enum Server {
        DOWN,
        STARTING,
        /** It runs, and a fresh connection has not worked lately. */
        UNANSWERING,
        UP
    }

    public enum Guard {
        NONE,
        /** One was armed, and its process is gone, as after a boot. */
        DEAD,
        ALIVE,
        /** It cannot be started. */
        BROKEN
    }

    /**
     * A primary's view of its standbys.
     *
     * @param written no commit beyond it has been confirmed; null if that is not known
     * @param standbys by name, those that are connected and seeded, and whose WAL is a prefix of ours
     */
    public record Shipped(@Nullable Lsn written, Map<String, Copy> standbys) {
        public static final Shipped NOTHING = new Shipped(null, Map.of());
    }

    public record Copy(Lsn durable, long lagMillis) {}
}
