package org.walferry.node.setup;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Failure;
import org.walferry.core.postgres.Conninfo;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.Postmaster;
import org.walferry.core.postgres.Programs;
import org.walferry.core.postgres.ServerSpec;
import org.walferry.core.postgres.Sql;
import org.walferry.core.wal.ControlFile;

/** What {@code init} learns by looking at the server. Looking changes nothing. */
record RunningPrimary(
        ServerSpec spec, Postmaster postmaster, int timeline, Map<String, ArchivingPlan.Setting> settings) {
    /** reset_val, because the setting column hides archive_command while archive_mode is off. */
    private static final String SETTINGS = """
            SELECT name, %s, source,
                   (SELECT %s FROM pg_file_settings f
                    WHERE lower(f.name) = s.name ORDER BY seqno DESC LIMIT 1)
            FROM pg_settings s WHERE name = ANY (string_to_array(?, ','))""".formatted(Sql.bytesOf("reset_val"), Sql.bytesOf("f.setting"));

    static ControlFile controlFile(Path pgdata) throws IOException {
        if (!Files.exists(pgdata.resolve("PG_VERSION"))) {
            throw new Failure(
                    pgdata + (Files.exists(pgdata) ? " is not a PostgreSQL data directory" : " does not exist"),
                    "give --pgdata the directory that this prints: psql -Atc 'SHOW data_directory'");
        }
        return ControlFile.read(pgdata);
    }

    static RunningPrimary inspect(Path pgdata, int major, @Nullable Path givenBinDir, @Nullable String givenConninfo)
            throws IOException, SQLException {
        Postmaster postmaster = Postmaster.of(pgdata)
                .orElseThrow(() -> new Failure(
                        "PostgreSQL is not running in " + pgdata, "start it, then run `walferry init` again"));
        Path binDir = givenBinDir != null
                ? givenBinDir.toAbsolutePath().normalize()
                : Programs.lastUsedFor(pgdata).orElse(null);
        if (binDir == null) {
            binDir = Programs.find(major);
        }
        Programs.require(binDir, major);
        Conninfo conninfo = Conninfo.parse(givenConninfo);
        if (conninfo.get("port")
                .filter(port -> !port.equals(Integer.toString(postmaster.port())))
                .isPresent()) {
            throw new Failure(
                    "the conninfo names another port than " + postmaster.port() + ", where this server listens",
                    "leave the port out of --conninfo");
        }
        PgServer server = new PgServer(new ServerSpec(pgdata, binDir, postmaster.port(), givenConninfo));
        // A database that was named must exist, though the agent would make do with another.
        Optional<String> database = conninfo.get("dbname");
        try (Connection connection = database.isPresent() ? server.connect(database.get()) : server.connect()) {
            requireUsable(connection, pgdata);
            // The agent may run in another environment, and a standby's as another user, so the login is spelt out.
            String login = conninfo.withLoginOf(connection).text();
            String walFile = Sql.one(connection, "SELECT pg_walfile_name(pg_current_wal_lsn())");
            return new RunningPrimary(
                    new ServerSpec(pgdata, binDir, postmaster.port(), login),
                    postmaster,
                    Integer.parseUnsignedInt(walFile.substring(0, 8), 16),
                    settings(connection, server));
        }
    }

    private static void requireUsable(Connection connection, Path pgdata) throws IOException, SQLException {
        Path reached = Path.of(Sql.setting(connection, "data_directory"));
        if (!Files.exists(reached) || !Files.isSameFile(reached, pgdata)) {
            throw new Failure(
                    "the connection reached the server in " + reached + ", not the one in " + pgdata,
                    "leave the host out of --conninfo, or name this one");
        }
        if (Sql.one(connection, "SELECT pg_is_in_recovery()::text").equals("true")) {
            throw new Failure(
                    "the server in " + pgdata + " is a standby",
                    "run `walferry init` on its primary, and `walferry join` here");
        }
    }

    private static Map<String, ArchivingPlan.Setting> settings(Connection connection, PgServer server)
            throws IOException, SQLException {
        Map<String, ArchivingPlan.Setting> settings = new HashMap<>();
        for (List<String> row : Sql.rows(connection, SETTINGS, String.join(",", ArchivingPlan.SETTINGS))) {
            // `postgres -C` cannot be told from its warnings where a value has several lines.
            boolean ofSeveralLines = row.get(3).contains("\n") && !row.get(2).equals("command line");
            String configured = ofSeveralLines ? row.get(3) : server.configured(row.get(0));
            settings.put(row.get(0), new ArchivingPlan.Setting(row.get(1), configured, row.get(2)));
        }
        return settings;
    }
}
