package org.walferry.core.pgconfig;

import java.io.IOException;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;
import org.walferry.core.postgres.AutoConf;
import org.walferry.core.postgres.Sql;

/** The settings in force in a running server, as a session gets them that has none of its own, and their places. */
public record ServerSettings(Map<String, Setting> byName) {
    private static final String COMMAND_LINE = "on the server's command line";

    /**
     * reset_val is the server's value unless this session's login, role or database hides it; then the files must
     * tell.
     */
    private static final String QUERY = """
            WITH own AS (
                SELECT lower(split_part(unnest(setconfig), '=', 1)) AS name FROM pg_db_role_setting
                WHERE setdatabase IN (0, (SELECT oid FROM pg_database WHERE datname = current_database()))
                  AND setrole IN (0, (SELECT oid FROM pg_roles WHERE rolname = session_user))),
            files AS (
                SELECT DISTINCT ON (1) lower(name) AS name, setting, sourcefile, sourceline
                FROM pg_file_settings ORDER BY 1, seqno DESC)
            SELECT s.name, source, hidden::text, %s, coalesce(unit, ''), (vartype = 'string')::text,
                   pending_restart::text, %s
            FROM pg_settings s LEFT JOIN files f ON f.name = lower(s.name),
                 LATERAL (SELECT source = 'client' OR lower(s.name) IN (TABLE own)) h (hidden)""".formatted(
                    Sql.bytesOf("CASE WHEN hidden THEN coalesce(f.setting, boot_val) ELSE reset_val END"),
                    Sql.bytesOf("CASE WHEN hidden OR source = 'session' THEN f.sourcefile || ', line ' || f.sourceline"
                            + " ELSE s.sourcefile || ', line ' || s.sourceline END"));

    /**
     * @param chosen whether someone set it, as opposed to a default or a computed value
     * @param place where, in words; null for a default, and from a member of an earlier release
     */
    public record Setting(
            String value,
            String unit,
            boolean isText,
            boolean chosen,
            boolean awaitsRestart,
            @Nullable String place) {}

    /** The session must be new: an older one may hold a role's or a database's setting that has been removed since. */
    public static ServerSettings read(Connection session, Path pgdata) throws IOException, SQLException {
        Map<String, String> commandLine = CommandLineSettings.read(pgdata);
        Map<String, Setting> settings = new TreeMap<>();
        for (List<String> row : Sql.rows(session, QUERY)) {
            String source = row.get(1);
            boolean hidden = Boolean.parseBoolean(row.get(2));
            String option = commandLine.get(row.get(0).toLowerCase(Locale.ROOT));
            String place = option != null || source.equals("command line")
                    ? COMMAND_LINE
                    : row.get(7).isEmpty() ? null : "in " + row.get(7);
            settings.put(
                    row.get(0),
                    new Setting(
                            hidden && option != null ? option : row.get(3),
                            row.get(4),
                            Boolean.parseBoolean(row.get(5)),
                            place != null && !source.equals("override"),
                            Boolean.parseBoolean(row.get(6)),
                            place));
        }
        return new ServerSettings(settings);
    }

    /** Empty for a setting that this version does not have. */
    public String value(String name) {
        Setting setting = byName.get(name);
        return setting == null ? "" : setting.value;
    }

    public boolean is(String name, String value) {
        return value(name).equals(value);
    }

    /** To follow a statement about the setting: its place in brackets, or nothing for a default. */
    public String where(String name) {
        Setting setting = byName.get(name);
        return setting == null || setting.place == null ? "" : " (set " + setting.place + ")";
    }

    /** The command line outranks every file, so neither ALTER SYSTEM nor the agent can change such a setting. */
    public boolean isOnCommandLine(String name) {
        Setting setting = byName.get(name);
        return setting != null && COMMAND_LINE.equals(setting.place);
    }

    public boolean allowsAlterSystem() {
        return !is("allow_alter_system", "off");
    }

    /** How an operator gives a value to a setting that needs no restart, in a way that works on this server. */
    public String howToSet(String name, String value) {
        if (isOnCommandLine(name)) {
            return withoutOption(name);
        }
        String assignment = name + " = " + AutoConf.quote(value);
        return (allowsAlterSystem()
                        ? "run `ALTER SYSTEM SET " + assignment + "`"
                        : "add the line `" + assignment + "` to the end of " + value("data_directory") + "/"
                                + AutoConf.FILE)
                + ", then run `SELECT pg_reload_conf()`";
    }

    public static String withoutOption(String name) {
        return "stop PostgreSQL, and start it without " + name + " on its command line";
    }
}
