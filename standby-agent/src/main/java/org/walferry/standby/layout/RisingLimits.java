package org.walferry.standby.layout;

import java.io.IOException;
import java.util.Map;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.wal.ControlFile;

/** Keeps a side copy replaying as a hot standby past the points where the primary raised a limit. */
public final class RisingLimits {
    private final PgServer copy;
    private Map<String, Integer> met = Map.of();

    public RisingLimits(PgServer copy) {
        this.copy = copy;
    }

    /** Starts the copy at the first call, and again whenever replay has found a limit too low. */
    public void keepUp() throws IOException {
        Map<String, Integer> needed = ControlFile.read(copy.pgdata()).limits();
        if (needed.entrySet().stream().anyMatch(it -> it.getValue() > met.getOrDefault(it.getKey(), -1))) {
            copy.stopImmediately();
            RecoverySettings.raiseLimits(copy);
            met = needed;
            copy.launch();
        }
    }
}
