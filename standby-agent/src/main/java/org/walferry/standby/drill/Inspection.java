package org.walferry.standby.drill;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Failure;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.ShellCommand;
import org.walferry.core.postgres.Sql;

/** The checks on a promoted copy. Each returns what it found, or throws what is wrong. */
final class Inspection {
    private static final Duration AMCHECK_LIMIT = Duration.ofDays(1);

    private final PgServer copy;
    private final @Nullable String database;

    Inspection(PgServer copy, @Nullable String database) {
        this.copy = copy;
        this.database = database;
    }

    String write() throws IOException, SQLException {
        try (Connection session = connect()) {
            // The database's own event triggers could reach out.
            Sql.execute(session, "set session_replication_role = replica");
            Sql.execute(session, "set default_transaction_read_only = off");
            Sql.execute(session, "create schema walferry_drill create table written (number int)");
            Sql.execute(session, "insert into walferry_drill.written select generate_series(1, 100)");
            String rows = Sql.one(session, "select count(*) from walferry_drill.written");
            Sql.execute(session, "drop schema walferry_drill cascade");
            if (!rows.equals("100")) {
                throw new Failure(
                        "100 rows were written and " + rows + " read back",
                        "run the drill with --keep, and look at the copy");
            }
            return "made a table, wrote to it and read it back";
        }
    }

    String run(SqlChecks checks) throws IOException, SQLException {
        try (Connection session = connect()) {
            List<String> faults = checks.run(session);
            if (!faults.isEmpty()) {
                throw new Failure(String.join("; ", faults), "run the drill with --keep to look at the copy");
            }
            return "all " + checks.statements().size() + " passed";
        }
    }

    /** Why pg_amcheck cannot be run here, if it cannot. */
    Optional<String> whyNoAmcheck() throws IOException, SQLException {
        if (!Files.isExecutable(amcheckProgram())) {
            return Optional.of("there is no " + amcheckProgram());
        }
        try (Connection session = copy.connect()) {
            return Sql.rows(session, "select from pg_available_extensions where name = 'amcheck'")
                            .isEmpty()
                    ? Optional.of("the amcheck extension is not installed on this host")
                    : Optional.empty();
        }
    }

    String amcheck() throws IOException, SQLException {
        Map<String, String> environment;
        try (Connection session = copy.connect()) {
            environment = Map.of(
                    // The data directory's own path may be too long for a socket's.
                    "PGHOST",
                    "/proc/" + copy.postmaster().orElseThrow().pid() + "/cwd",
                    "PGHOSTADDR",
                    "",
                    "PGPORT",
                    Integer.toString(copy.spec().port()),
                    "PGUSER",
                    Sql.one(session, "select session_user"),
                    "PGOPTIONS",
                    "-c statement_timeout=0 -c default_transaction_read_only=off -c session_replication_role=replica");
        }
        // Through env, since a service file would override all of these and could name the live server.
        List<String> command = List.of(
                "env", "-u", "PGSERVICE", amcheckProgram().toString(), "--all", "--install-missing", "--jobs=2");
        ShellCommand.Result result = ShellCommand.exec(command, environment, AMCHECK_LIMIT);
        if (!result.succeeded()) {
            throw new Failure(
                    "pg_amcheck: " + result.summary(),
                    "run pg_amcheck on the primary too, to see whether the damage is there as well");
        }
        return "no damage in any table or B-tree index";
    }

    private Path amcheckProgram() {
        return copy.spec().binDir().resolve("pg_amcheck");
    }

    private Connection connect() throws IOException, SQLException {
        Connection session = database == null ? copy.connect() : copy.connect(database);
        session.setNetworkTimeout(Runnable::run, 0);
        return session;
    }
}
