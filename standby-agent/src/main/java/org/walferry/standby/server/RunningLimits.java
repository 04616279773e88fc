package org.walferry.standby.server;

import java.io.IOException;
import java.sql.SQLException;
import java.util.Map;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.SqlProbe;
import org.walferry.core.wal.ControlFile;
import org.walferry.recovery.layout.RecoverySettings;

/** A standby notes the primary's limits in its control file, and then pauses or stops if its own are lower. */
final class RunningLimits {
    private static final Logger LOG = LoggerFactory.getLogger(RunningLimits.class);

    private final PgServer server;
    private final SqlProbe sql;
    private Map<String, Integer> inFiles = Map.of();
    private Map<String, Integer> met = Map.of();

    RunningLimits(PgServer server, SqlProbe sql) {
        this.server = server;
        this.sql = sql;
    }

    /** Raises the limits that are too low. True if the server must be restarted for that. */
    boolean needRestart() throws IOException {
        Map<String, Integer> needed = ControlFile.read(server.pgdata()).limits();
        if (needed.equals(met)) {
            return false;
        }
        try {
            boolean raised = !needed.equals(inFiles) && RecoverySettings.raiseLimits(server);
            inFiles = needed;
            boolean restart = raised || runsBelow(needed);
            if (restart) {
                LOG.info("restarting PostgreSQL with the primary's raised limits: {}", needed);
            }
            met = needed;
            return restart;
        } catch (SqlProbe.Unanswered askedAgainNextRound) {
            return false;
        } catch (SQLException e) {
            throw new IOException("cannot read the server's limits: " + e.getMessage(), e);
        }
    }

    /** The files may have been raised already, with the restart still to come. */
    private boolean runsBelow(Map<String, Integer> needed) throws IOException, SQLException {
        for (Map.Entry<String, Integer> limit : needed.entrySet()) {
            if (sql.ask("SELECT current_setting(?)", limit.getKey())
                    .filter(running -> Integer.parseInt(running) < limit.getValue())
                    .isPresent()) {
                return true;
            }
        }
        return false;
    }
}
