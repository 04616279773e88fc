package org.walferry.standby.server;

import java.io.IOException;
import java.sql.SQLException;
import org.walferry.cluster.agent.Node;
import org.walferry.core.checkup.ServerRules;
import org.walferry.core.pgconfig.SettingsCache;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.SqlProbe;

/** Shows in a standby's {@code status} where a setting that the agent wrote has been overridden. */
public final class StandbySettingsWatch {
    private static final String SUBJECT = "settings";

    private final Node node;
    private final SettingsCache settings;

    public StandbySettingsWatch(Node node, PgServer server, SqlProbe sql) {
        this.node = node;
        settings = new SettingsCache(server, sql);
    }

    /** @param promoting a promotion changes these settings itself */
    public void look(boolean promoting) throws IOException, SQLException {
        if (promoting) {
            node.problems().clear(SUBJECT);
            return;
        }
        ServerRules.Owner owner = new ServerRules.Owner(
                node.name(), false, node.home().dir(), node.settings().tail());
        node.problems().set(SUBJECT, settings.current().flatMap(inForce -> ServerRules.overridden(owner, inForce)));
    }
}
