package org.walferry.recovery.layout;

import java.io.IOException;
import java.nio.file.Files;
import java.util.Collections;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Optional;
import org.walferry.core.Failure;
import org.walferry.core.postgres.LogEnd;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.wal.ControlFile;

/**
 * Gives a copy the limits that its primary had. A hot standby needs the five in pg_control. Any recovery needs room for
 * the prepared transactions and their locks, and for the replication origins. The limit on those is in neither
 * pg_control nor the WAL, so it is taken from this node's own server, and doubled whenever replay stops over it.
 */
public final class RisingLimits {
    private static final String NO_ROOM_FOR_ORIGIN = "could not find free replication state";
    private static final int USUAL_ORIGINS = 10;

    /** An origin's id has 16 bits. */
    private static final int MOST_ORIGINS = 65_536;

    private final PgServer copy;
    private final String originLimit;
    private final Map<String, Integer> met = new HashMap<>();
    private final Map<String, String> raised = new LinkedHashMap<>();
    private final int ownOrigins;
    private long logStart;

    /** @param own this node's server, if it has one */
    public RisingLimits(PgServer copy, Optional<PgServer> own) throws IOException {
        this.copy = copy;
        originLimit = ControlFile.read(copy.pgdata()).facts().major() >= 18
                ? "max_active_replication_origins"
                : "max_replication_slots";
        ownOrigins = own.isPresent() ? configuredIfReadable(own.get(), originLimit) : 0;
    }

    /** Raises what is lower than in pg_control or in the WAL to come, on a stopped copy. */
    public void raiseTo(Map<String, Integer> inWal) throws IOException {
        for (Map.Entry<String, Integer> limit :
                ControlFile.read(copy.pgdata()).limits().entrySet()) {
            raise(limit.getKey(), Math.max(limit.getValue(), inWal.getOrDefault(limit.getKey(), 0)));
        }
        raise(originLimit, ownOrigins);
    }

    /** All that has been raised so far. */
    public Map<String, String> raised() {
        return Collections.unmodifiableMap(raised);
    }

    /** Starts the copy, which may run out of origins before it is even seen to be up. */
    public void launch() throws IOException {
        logStart = Files.exists(copy.logFile()) ? Files.size(copy.logFile()) : 0;
        try {
            copy.launch();
        } catch (Failure e) {
            if (!restartWithMoreOrigins()) {
                throw e;
            }
        }
    }

    /** Starts the copy again if replay has found a limit too low since {@link #raiseTo}. True if it did. */
    public boolean keepUp() throws IOException {
        Map<String, Integer> needed = ControlFile.read(copy.pgdata()).limits();
        if (needed.entrySet().stream().anyMatch(it -> it.getValue() > met.getOrDefault(it.getKey(), -1))) {
            copy.stopImmediately();
            raiseTo(needed);
            launch();
            return true;
        }
        return restartWithMoreOrigins();
    }

    /** False unless the copy has stopped for want of room for an origin. */
    private boolean restartWithMoreOrigins() throws IOException {
        int origins = met.getOrDefault(originLimit, 0);
        if (copy.isRunning() || origins >= MOST_ORIGINS || !Files.exists(copy.logFile())) {
            return false;
        }
        // The hint names the setting in any language, but a terse log has no hints.
        String log = LogEnd.of(copy.logFile(), logStart);
        if (!log.contains(originLimit) && !log.contains(NO_ROOM_FOR_ORIGIN)) {
            return false;
        }
        raise(originLimit, Math.max(USUAL_ORIGINS, 2 * origins));
        launch();
        return true;
    }

    private void raise(String name, int needed) throws IOException {
        int configured = RecoverySettings.raiseLimit(copy, name, needed);
        if (configured < needed) {
            raised.put(name, Integer.toString(needed));
        }
        met.put(name, Math.max(configured, needed));
    }

    private static int configuredIfReadable(PgServer server, String name) {
        try {
            return Integer.parseInt(server.configured(name));
        } catch (IOException | Failure | NumberFormatException lost) {
            // That may be the very reason for the restore.
            return 0;
        }
    }
}
