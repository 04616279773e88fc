package org.walferry.node.checkup;

import java.nio.file.Path;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import org.walferry.core.checkup.Finding;
import org.walferry.core.pgconfig.ServerSettings;
import org.walferry.core.postgres.Sql;
import org.walferry.core.wal.ControlFile;

/** Edits that do nothing, because postgresql.auto.conf, where Walferry writes the port and raised limits, wins. */
final class ShadowedLines {
    private static final Set<String> ORIGIN_LIMITS = Set.of("max_replication_slots", "max_active_replication_origins");

    /** The last line for each number in postgresql.auto.conf, beside the last one in any other file. */
    private static final String PAIRS = """
            WITH last AS (
                SELECT DISTINCT ON (1, 2) lower(name) AS name, sourcefile ~ '/postgresql[.]auto[.]conf$' AS auto, setting,
                       %s AS place
                FROM pg_file_settings ORDER BY 1, 2, seqno DESC)
            SELECT name, a.setting, a.place, o.setting, o.place FROM last a JOIN last o USING (name)
            WHERE a.auto AND NOT o.auto AND a.setting ~ '^[0-9]{1,9}$' AND o.setting ~ '^[0-9]{1,9}$'
            ORDER BY name""".formatted(Sql.bytesOf("sourcefile || ', line ' || sourceline"));

    private ShadowedLines() {}

    static List<Finding> judge(String member, Connection session, ServerSettings settings) throws SQLException {
        // Inside the data directory, the file is a copy of the source's, with the source's port.
        boolean keptApart = !Path.of(settings.value("config_file")).startsWith(settings.value("data_directory"));
        List<Finding> findings = new ArrayList<>();
        for (List<String> pair : Sql.rows(session, PAIRS)) {
            String name = pair.get(0);
            int winning = Integer.parseInt(pair.get(1));
            int hidden = Integer.parseInt(pair.get(3));
            String message = "%s = %s in %s has no effect, since %s sets it to %s"
                    .formatted(name, pair.get(3), pair.get(4), pair.get(2), pair.get(1));
            if ((ControlFile.LIMITS.contains(name) || ORIGIN_LIMITS.contains(name)) && hidden > winning) {
                String reset = settings.allowsAlterSystem()
                        ? "run `ALTER SYSTEM RESET " + name + "`"
                        : "remove the line from postgresql.auto.conf";
                findings.add(Finding.warning(
                        member, "settings", message, "on " + member + " " + reset + ", and restart PostgreSQL"));
            } else if (name.equals("port") && keptApart && hidden != winning) {
                findings.add(Finding.warning(
                        member,
                        "settings",
                        message,
                        "write port = " + winning + " in " + pair.get(4) + ", so that both name the port in use"));
            }
        }
        return findings;
    }
}
