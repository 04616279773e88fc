package org.walferry.recovery.drill;

import static java.util.stream.Collectors.joining;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Failure;
import org.walferry.core.postgres.Connector;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.SessionSettings;
import org.walferry.core.postgres.ShellCommand;
import org.walferry.core.postgres.Sql;
import org.walferry.core.wal.ControlFile;
import org.walferry.recovery.databases.DatabaseExam;

/** The checks on a promoted copy. Each returns what it found, or throws what is wrong. */
final class Inspection {
    private static final Duration LIMIT = Duration.ofDays(1);

    /** A role's own setting is left out: roles that only read are usual. */
    private static final String READ_ONLY = """
            SELECT coalesce('DATABASE ' || quote_ident(datname), 'ROLE ALL')
            FROM pg_db_role_setting LEFT JOIN pg_database d ON d.oid = setdatabase, unnest(setconfig) AS setting
            WHERE setrole = 0 AND CASE WHEN split_part(setting, '=', 1) = 'default_transaction_read_only'
                                       THEN split_part(setting, '=', 2)::boolean END
            ORDER BY 1""";

    private final PgServer copy;
    private final @Nullable String database;
    private final Consumer<DrillReport.Warning> warnings;

    Inspection(PgServer copy, @Nullable String database, Consumer<DrillReport.Warning> warnings) {
        this.warnings = warnings;
        this.copy = copy;
        this.database = database;
    }

    String write() throws IOException, SQLException {
        try (Connection session = database == null ? copy.connect() : copy.connect(database)) {
            // The database's own event triggers could reach out.
            Sql.execute(session, "set session_replication_role = replica");
            disableReplicaEventTriggers(session);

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

    String databases() throws IOException, SQLException {
        try (Connection session = copy.connect()) {
            // Walferry's own sessions override it, so the write proves nothing about it.
            for (List<String> place : Sql.rows(session, READ_ONLY)) {
                warnings.accept(new DrillReport.Warning(
                        "default_transaction_read_only is on for " + place.get(0)
                                + ", so clients cannot write there, now or after a failover",
                        "unless that is meant, run on the primary: SET default_transaction_read_only = off; ALTER "
                                + place.get(0) + " RESET default_transaction_read_only;"));
            }
            for (List<String> name :
                    Sql.rows(session, "SELECT quote_ident(datname) FROM pg_database WHERE datconnlimit = -2")) {
                warnings.accept(new DrillReport.Warning(
                        "the database " + name.get(0) + " is half dropped, and cannot be opened",
                        "finish with DROP DATABASE " + name.get(0)
                                + " on the primary, or get it back with `walferry restore`"));
            }
        }
        DatabaseExam.Result exam = DatabaseExam.run(copy, LIMIT);
        List<DatabaseExam.Issue> unusable = new ArrayList<>();
        for (DatabaseExam.Issue issue : exam.issues()) {
            if (issue.kind() == DatabaseExam.Kind.UNUSABLE) {
                unusable.add(issue);
            } else {
                warnings.accept(new DrillReport.Warning(issue.message(), issue.fix()));
            }
        }
        if (!unusable.isEmpty()) {
            throw new Failure(
                    unusable.stream().map(DatabaseExam.Issue::message).collect(joining("; ")),
                    unusable.stream().map(DatabaseExam.Issue::fix).distinct().collect(joining("; ")));
        }
        return "opened all " + exam.opened() + ", and compared their collation versions with this host's";
    }

    String run(SqlChecks checks) throws IOException, SQLException {
        try (Connection session = Connector.to(copy).openForApplicationSql(database)) {
            session.setNetworkTimeout(Runnable::run, 0);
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
            for (List<String> name :
                    Sql.rows(session, "SELECT " + Sql.bytesOf("datname") + " FROM pg_database WHERE datallowconn")) {
                try (Connection other = copy.connect(name.get(0))) {
                    disableReplicaEventTriggers(other);
                } catch (Failure closed) {
                    // The step that opens each database reports it.
                }
            }
            environment = Map.of(
                    // The data directory's own path may be too long for a socket's.
                    "PGHOST",
                    "/proc/" + copy.postmaster().orElseThrow().pid() + "/cwd",
                    "PGHOSTADDR",
                    "",
                    "PGPORT",
                    Integer.toString(copy.spec().port()),
                    "PGUSER",
                    session.getMetaData().getUserName(),
                    "PGOPTIONS",
                    SessionSettings.forOwnSql(
                                    ControlFile.read(copy.pgdata()).facts().major())
                            + " -c session_replication_role=replica");
        }
        // Through env, since a service file would override all of these and could name the live server.
        List<String> command = List.of(
                "env", "-u", "PGSERVICE", amcheckProgram().toString(), "--all", "--install-missing", "--jobs=2");
        ShellCommand.Result result = ShellCommand.exec(command, environment, LIMIT);
        if (!result.succeeded()) {
            throw new Failure(
                    "pg_amcheck: " + result.summary(),
                    "run pg_amcheck on the primary too, to see whether the damage is there as well");
        }
        return "no damage in any table or B-tree index";
    }

    /** Before PostgreSQL 17 no setting keeps these from firing on our own DDL. */
    private static void disableReplicaEventTriggers(Connection session) throws SQLException {
        for (List<String> name :
                Sql.rows(session, "SELECT quote_ident(evtname) FROM pg_event_trigger WHERE evtenabled IN ('A', 'R')")) {
            Sql.execute(session, "ALTER EVENT TRIGGER " + name.get(0) + " DISABLE");
        }
    }

    private Path amcheckProgram() {
        return copy.spec().binDir().resolve("pg_amcheck");
    }
}
