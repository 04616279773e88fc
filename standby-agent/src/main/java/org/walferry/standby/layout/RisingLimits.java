package org.walferry.standby.layout;

import java.io.IOException;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Set;
import org.walferry.core.postgres.AutoConf;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.wal.ControlFile;

/**
 * Gives a copy the limits that its primary had. A hot standby needs all five. Any recovery needs room for the prepared
 * transactions and their locks.
 */
public final class RisingLimits {
    private final PgServer copy;
    private final Map<String, Integer> met = new HashMap<>();

    public RisingLimits(PgServer copy) {
        this.copy = copy;
    }

    /** Raises what is lower than in pg_control or in the WAL to come, on a stopped copy. Returns what it raised. */
    public Map<String, String> raiseTo(Map<String, Integer> inWal) throws IOException {
        Map<String, String> raised = new LinkedHashMap<>();
        for (Map.Entry<String, Integer> limit :
                ControlFile.read(copy.pgdata()).limits().entrySet()) {
            String name = limit.getKey();
            int needed = Math.max(limit.getValue(), inWal.getOrDefault(name, 0));
            int configured = Integer.parseInt(copy.configured(name));
            if (configured < needed) {
                raised.put(name, Integer.toString(needed));
            }
            met.put(name, Math.max(configured, needed));
        }
        AutoConf.update(copy.pgdata(), raised, Set.of());
        return raised;
    }

    /** Starts the copy again if replay has found a limit too low, in WAL that came after {@link #raiseTo}. */
    public void keepUp() throws IOException {
        Map<String, Integer> needed = ControlFile.read(copy.pgdata()).limits();
        if (needed.entrySet().stream().anyMatch(it -> it.getValue() > met.getOrDefault(it.getKey(), -1))) {
            copy.stopImmediately();
            raiseTo(needed);
            copy.launch();
        }
    }
}
