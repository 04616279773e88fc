package org.walferry.standby.promote;

import java.io.IOException;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.Optional;
import org.slf4j.LoggerFactory;
import org.walferry.core.Failure;
import org.walferry.core.checkup.SyncRules;
import org.walferry.core.pgconfig.ServerSettings;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.SqlProbe;
import org.walferry.core.postgres.StandbyNames;

/** A standby inherits {@code synchronous_standby_names}, though the replicas that it names stream from the old primary. */
public final class CommitsWillWait {
    private CommitsWillWait() {}

    /** A warning for whoever promotes this server. It never stands in a promotion's way. */
    public static Optional<String> warning(PgServer server) {
        try (SqlProbe sql = new SqlProbe(server)) {
            return warning(server, sql);
        }
    }

    /** The same, opening no session while that probe's gets no answer. */
    static Optional<String> warning(PgServer server, SqlProbe sql) {
        try (Connection session = sql.openAnother()) {
            ServerSettings settings = ServerSettings.read(session, server.pgdata());
            return SyncRules.foreignStandbys(settings)
                    .map(names -> "On this node " + names + ". As the primary, its commits hang unless those replicas"
                            + " stream from it. Point them here; or, to release commits, "
                            + settings.howToSet(StandbyNames.SETTING, "") + ".");
        } catch (IOException | SQLException | Failure e) {
            LoggerFactory.getLogger(CommitsWillWait.class).debug("`status` says so if the agent cannot get in", e);
            return Optional.empty();
        }
    }
}
