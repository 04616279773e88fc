package org.walferry.core.pgconfig;

import java.io.IOException;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Failure;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.SqlProbe;

/** A server's settings, read again only after it has loaded its configuration. Any thread may ask. */
public final class SettingsCache {
    private final PgServer server;
    private final SqlProbe sql;
    private String loadedAt = "";
    private @Nullable ServerSettings settings;

    public SettingsCache(PgServer server, SqlProbe sql) {
        this.server = server;
        this.sql = sql;
    }

    /** Empty while the server takes no connections. */
    public synchronized Optional<ServerSettings> current() throws IOException, SQLException {
        Optional<String> loaded = sql.ask("SELECT extract(epoch FROM pg_conf_load_time())");
        if (loaded.isPresent() && !loaded.get().equals(loadedAt)) {
            try (Connection session = sql.openAnother()) {
                settings = ServerSettings.read(session, server.pgdata());
                loadedAt = loaded.get();
            } catch (SQLException | IOException | Failure e) {
                if (server.takesConnections()) {
                    throw e;
                }
                return Optional.empty();
            }
        }
        return loaded.isPresent() ? Optional.ofNullable(settings) : Optional.empty();
    }
}
