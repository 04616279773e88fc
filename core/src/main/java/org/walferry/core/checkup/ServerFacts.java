package org.walferry.core.checkup;

import java.io.IOException;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.List;
import java.util.Map;
import org.walferry.core.pgconfig.ServerSettings;
import org.walferry.core.pgconfig.ServerSettings.Setting;
import org.walferry.core.postgres.Sql;

/**
 * A running server's configuration.
 *
 * @param accessRules the rules of {@code pg_hba.conf} in order, with a digest for their options, which may be secret
 * @param fileErrors what the server could not make sense of in its configuration files
 */
public record ServerFacts(
        boolean inRecovery, Map<String, Setting> settings, List<String> accessRules, List<String> fileErrors) {
    private static final String RULES = """
            SELECT concat_ws(' ', type, array_to_string(database, ','), array_to_string(user_name, ','), address, netmask,
                             auth_method, '#' || left(encode(sha256(convert_to(options::text, 'UTF8')), 'hex'), 4))
            FROM pg_hba_file_rules WHERE error IS NULL""";

    /** A change that waits for a restart is listed as an error too; with no name, if it is a line's removal. */
    private static final String ERRORS = """
            SELECT concat(sourcefile || ', line ' || sourceline || ': ', error) FROM pg_file_settings f
            WHERE error NOT LIKE 'parameter % cannot be changed without restarting the server'
              AND NOT EXISTS (SELECT FROM pg_settings s WHERE s.name = lower(f.name) AND pending_restart)
            UNION ALL
            SELECT format('pg_hba.conf, line %s: %s', line_number, error) FROM pg_hba_file_rules WHERE error IS NOT NULL""";

    public static ServerFacts read(Connection session, Path pgdata) throws IOException, SQLException {
        return new ServerFacts(
                Boolean.parseBoolean(Sql.one(session, "SELECT pg_is_in_recovery()::text")),
                ServerSettings.read(session, pgdata).byName(),
                column(session, RULES),
                column(session, ERRORS));
    }

    public ServerSettings inForce() {
        return new ServerSettings(settings);
    }

    public String value(String name) {
        return inForce().value(name);
    }

    private static List<String> column(Connection session, String query) throws SQLException {
        return Sql.rows(session, query).stream().map(row -> row.get(0)).toList();
    }
}
