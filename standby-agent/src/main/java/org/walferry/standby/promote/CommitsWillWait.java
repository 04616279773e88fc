package org.walferry.standby.promote;

import java.io.IOException;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.Optional;
import org.slf4j.LoggerFactory;
import org.walferry.core.Failure;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.Sql;
import org.walferry.core.postgres.StandbyNames;

/** A standby inherits {@code synchronous_standby_names}, though the replicas that it names stream from the old primary. */
public final class CommitsWillWait {
    private CommitsWillWait() {}

    /** A warning for whoever promotes this server. It never stands in a promotion's way. */
    public static Optional<String> warning(PgServer server) {
        try (Connection session = server.connect()) {
            String names = Sql.one(session, "SELECT current_setting(?)", StandbyNames.SETTING);
            String counted =
                    Sql.one(session, "SELECT count(*) FROM pg_stat_replication WHERE sync_state IN ('sync', 'quorum')");
            if (names.isBlank() || StandbyNames.isOnlyTheAgent(names)) {
                return Optional.empty();
            }
            return Optional.of(StandbyNames.SETTING + " is '" + names
                    + "' on this node, so as the primary its commits hang until those replicas stream from it"
                    + (counted.equals("0") ? "" : " (" + counted + " do now)")
                    + ". Point them here; or, to release commits, run `ALTER SYSTEM SET " + StandbyNames.SETTING
                    + " = ''` and `SELECT pg_reload_conf()` here.");
        } catch (IOException | SQLException | Failure e) {
            LoggerFactory.getLogger(CommitsWillWait.class).debug("`status` says so if the agent cannot get in", e);
            return Optional.empty();
        }
    }
}
