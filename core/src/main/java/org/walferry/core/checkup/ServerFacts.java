package org.walferry.core.checkup;

import java.sql.Connection;
import java.sql.SQLException;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.walferry.core.postgres.Sql;

/**
 * A running server's configuration.
 *
 * @param accessRules the rules of {@code pg_hba.conf} in order, with a digest for their options, which may be secret
 * @param fileErrors what the server could not make sense of in its configuration files
 */
record ServerFacts(
        boolean inRecovery, Map<String, Setting> settings, List<String> accessRules, List<String> fileErrors) {
    // For what our own session overrides, the files say what other sessions get.
    private static final String SETTINGS = """
            SELECT name,
                   CASE WHEN source IN ('client', 'user', 'database', 'database user')
                        THEN coalesce((SELECT f.setting FROM pg_file_settings f
                                       WHERE lower(f.name) = lower(s.name) ORDER BY seqno DESC LIMIT 1), boot_val)
                        ELSE reset_val END,
                   coalesce(unit, ''), (vartype = 'string')::text,
                   (source NOT IN ('default', 'override', 'environment variable'))::text, pending_restart::text
            FROM pg_settings s""";
    private static final String RULES = """
            SELECT concat_ws(' ', type, array_to_string(database, ','), array_to_string(user_name, ','), address, netmask,
                             auth_method, '#' || left(encode(sha256(convert_to(options::text, 'UTF8')), 'hex'), 4))
            FROM pg_hba_file_rules WHERE error IS NULL""";
    private static final String ERRORS = """
            SELECT format('%s, line %s: %s', sourcefile, sourceline, error) FROM pg_file_settings f
            WHERE error IS NOT NULL AND NOT EXISTS (SELECT FROM pg_settings s WHERE s.name = f.name AND pending_restart)
            UNION ALL
            SELECT format('pg_hba.conf, line %s: %s', line_number, error) FROM pg_hba_file_rules WHERE error IS NOT NULL""";

    /** @param chosen whether someone set it, as opposed to a default or a computed value */
    record Setting(String value, String unit, boolean isText, boolean chosen, boolean awaitsRestart) {}

    static ServerFacts read(Connection session) throws SQLException {
        Map<String, Setting> settings = new TreeMap<>();
        for (List<String> row : Sql.rows(session, SETTINGS)) {
            settings.put(
                    row.get(0),
                    new Setting(
                            row.get(1),
                            row.get(2),
                            Boolean.parseBoolean(row.get(3)),
                            Boolean.parseBoolean(row.get(4)),
                            Boolean.parseBoolean(row.get(5))));
        }
        return new ServerFacts(
                Boolean.parseBoolean(Sql.one(session, "SELECT pg_is_in_recovery()::text")),
                settings,
                column(session, RULES),
                column(session, ERRORS));
    }

    /** Empty for a setting that this version does not have. */
    String value(String name) {
        Setting setting = settings.get(name);
        return setting == null ? "" : setting.value;
    }

    private static List<String> column(Connection session, String query) throws SQLException {
        return Sql.rows(session, query).stream().map(row -> row.get(0)).toList();
    }
}
