package org.walferry.e2e.recovery;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.stream.Stream;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Ports;
import org.walferry.e2e.harness.Postgres;
import org.walferry.e2e.harness.Result;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;

/** A cluster with TLS, group access and a preloaded library, whose standby's configuration drifts. */
@Story
class ConfiguredServerIT {
    private static final String LIBRARY = "dict_snowball";

    @RegisterExtension
    final Lab lab = new Lab();

    private Node east;
    private Node west;
    private Server standby;

    @Test
    @Order(1)
    void aKeyThatOnlyRootMayShareWithItsGroupStillLetsTheStandbyStart() throws IOException {
        Server primary = lab.initdb(lab.path("east-data"), Postgres.standard(), "--allow-group-access");
        Path key = primary.pgdata().resolve("server.key");
        lab.exec(
                        "openssl",
                        "req",
                        "-x509",
                        "-newkey",
                        "rsa:2048",
                        "-nodes",
                        "-subj",
                        "/CN=east",
                        "-keyout",
                        key,
                        "-out",
                        primary.pgdata().resolve("server.crt"))
                .ok();
        primary.configure(
                        "ssl = on",
                        "shared_preload_libraries = '" + LIBRARY + "'",
                        "max_connections = 20",
                        "max_locks_per_transaction = 10")
                .start();
        east = lab.node("east").init(primary).run();
        // Whoever owns it, the backup records only the mode.
        Files.setPosixFilePermissions(key, PosixFilePermissions.fromString("rw-r-----"));
        primary.set("log_min_messages", "debug1");

        west = lab.standby(east, "west");
        standby = west.server();

        Files.setPosixFilePermissions(key, PosixFilePermissions.fromString("rw-------"));
        assertThat(standby.text("show ssl")).isEqualTo("on");
        assertThat(west.walferry("drill").ok().out())
                .contains("pass  configuration")
                .doesNotContain("warn");
    }

    @Test
    @Order(2)
    void aDrillWarnsOfWhatWouldKeepClientsFromCommitting() throws IOException {
        Path library = Files.copy(
                Path.of(east.server().text("select setting from pg_config where name = 'PKGLIBDIR'"), LIBRARY + ".so"),
                lab.path("gone.so"));
        east.server()
                .sql(
                        "create function no_ddl() returns event_trigger language plpgsql as $$ begin raise 'no DDL'; end $$",
                        "create event trigger no_ddl on ddl_command_start when tag in ('CREATE SCHEMA', 'CREATE EXTENSION') execute function no_ddl()",
                        "alter event trigger no_ddl enable always",
                        "create database old",
                        "alter database old set default_transaction_read_only = yes",
                        "create function leftover(internal) returns internal language c as '" + library
                                + "', 'dsnowball_init'",
                        "create database halfway",
                        "update pg_database set datconnlimit = -2 where datname = 'halfway'",
                        "create collation german (provider = icu, locale = 'de', version = '0.1')",
                        "create table words (word text collate german primary key)");
        Files.delete(library);
        // It is never in force: only the backup sees it.
        east.server().set("listen_addresses", "127.0.0.1, 192.0.2.1");
        west.walferry("backup").ok();
        east.server().sql("alter system reset listen_addresses");
        standby.catchUpWith(east.server());

        Result drill = drillWith(
                        "postgresql.auto.conf",
                        "synchronous_standby_names = 'replica'\ndefault_transaction_read_only = on\narchive_command = 'true s3cret'\n",
                        "--json")
                .ok();

        assertThat(drill.json().getAsJsonArray("warnings")).hasSize(8);
        assertThat(drill.out())
                .contains(
                        "synchronous_standby_names is 'replica'",
                        "read_only is on here",
                        "DATABASE old",
                        "halfway is half dropped",
                        "german",
                        "gone.so, which this host lacks",
                        "`DROP ROUTINE public.leftover(internal)`",
                        "no other host can connect",
                        "would not be archived")
                .doesNotContain("s3cret");
        east.server()
                .sql(
                        "drop database old",
                        "drop database halfway",
                        "drop table words",
                        "DROP ROUTINE public.leftover(internal)");
    }

    @Test
    @Order(3)
    void aDrillFailsIfTheStandbyWouldNotStartAgain() throws IOException {
        drillWith("postgresql.auto.conf", """
                listen_addresses = '192.0.2.1'
                unix_socket_directories = '/no/such/sockets'
                logging_collector = on
                log_directory = '/no/such/logs'
                huge_pages = on
                shared_buffers = 4TB
                shared_preload_libraries = 'no_such_library'
                session_preload_libraries = 'no_such_session_library'
                """)
                .fails(
                        "FAIL  configuration",
                        "192.0.2.1",
                        "/no/such/sockets",
                        "/no/such/logs",
                        "huge_pages",
                        "host's memory",
                        "no_such_library",
                        "FAIL  databases",
                        "no_such_session_library");
        drillWith("pg_hba.conf", "host all all nowhere-at-all/99 trust\n")
                .fails("would not start again", "pg_hba.conf");
        drillWith(
                        "postgresql.auto.conf",
                        "ssl_key_file = 'server.crt'\nport = " + east.server().port() + "\n")
                .fails("would not start again", "private key", "is taken");
        drillWith("postgresql.auto.conf", "restore_command = 'false'\n").fails("would not get the WAL");
        assertThat(standby.inRecovery()).isTrue();
    }

    @Test
    @Order(4)
    void aCopyOfARunningStandbyIsNotAdoptedButOneOfAStoppedStandbyIs() {
        Server torn = lab.serverAt(lab.path("torn"), standby.postgres(), Ports.next());
        // Files may vanish under cp, which then fails.
        lab.exec("cp", "-a", standby.pgdata(), torn.pgdata());
        Node north = lab.node("north");
        Path invite = east.invite(north);
        Object[] join = {
            "join",
            invite,
            "--listen",
            north.listen(),
            "--pgdata",
            torn.pgdata(),
            "--pg-port",
            torn.port(),
            "--pg-bin",
            torn.postgres().binDir()
        };
        north.walferry(join).fails("running server", "pg_basebackup");

        // As if the server had been stopped before cp came to pg_control.
        standby.stop();
        lab.exec(
                        "cp",
                        standby.pgdata().resolve("global/pg_control"),
                        torn.pgdata().resolve("global"))
                .ok();
        north.walferry(join).fails("ran while it was copied");

        lab.exec("rm", "-r", torn.pgdata()).ok();
        lab.exec("cp", "-a", standby.pgdata(), torn.pgdata()).ok();
        assertThat(north.walferry(join).ok().out()).contains("adopt");
        east.walferry("remove", "north").ok();
        west.stopAgent().run().awaitStandby();
    }

    @Test
    @Order(5)
    void listSeesAsFarIntoTheTailAsARestore() {
        Server primary = east.server();
        primary.sql("create table t (n int)");
        primary.ship();
        primary.sql("select pg_create_restore_point('in the tail')", "insert into t values (1)");
        String written = primary.text("select pg_current_wal_flush_lsn()");

        Wait.untilAsserted("the tail in the list", () -> {
            JsonObject timeline = west.walferry("list", "--json")
                    .ok()
                    .json()
                    .getAsJsonArray("timelines")
                    .get(0)
                    .getAsJsonObject();
            String reach = timeline.getAsJsonArray("recoverable")
                    .get(0)
                    .getAsJsonObject()
                    .get("to_lsn")
                    .getAsString();
            assertThat(primary.is("select '" + reach + "'::pg_lsn >= '" + written + "'"))
                    .isTrue();
            assertThat(timeline.get("restore_points").toString()).containsOnlyOnce("in the tail");
        });
    }

    @Test
    @Order(6)
    void limitsThatWereRaisedAndUsedAfterTheBackupStopNoRecovery() {
        Server primary = east.server();
        standby.set("max_replication_slots", "30");
        west.stopAgent();
        standby.stop();
        west.run().awaitStandby();
        primary.set("max_prepared_transactions", "5")
                .set("max_replication_slots", "30")
                .set("max_locks_per_transaction", "400")
                .set("max_connections", "40")
                .set("max_worker_processes", "12")
                .set("max_wal_senders", "14")
                .stop()
                .start();
        useOrigins(1, 12);
        primary.sql(
                "begin",
                "insert into t values (2)",
                "select count(pg_advisory_xact_lock(n)) from generate_series(1, 12000) n",
                "prepare transaction 'open'");
        west.awaitStored(primary.ship());
        standby.catchUpWith(primary);

        Server copy = Restored.from(west, "copy").ok();
        copy.stop().start().sql("commit prepared 'open'");
        assertThat(copy.column("select n from t order by n")).containsExactly("1", "2");
        assertThat(copy.text("show max_replication_slots")).isEqualTo("30");
        copy.stop();

        // With no value to go by, the drill runs out of origins once before its trigger, and once in the tail.
        standby.sql("alter system reset max_replication_slots");
        useOrigins(13, 25);
        String end = primary.text("select pg_current_wal_flush_lsn()");
        west.awaitStatus(
                "the tail",
                status -> primary.is("select '%s'::pg_lsn >= '%s'".formatted(status.text("durable_lsn"), end)));
        west.walferry("drill").ok();
    }

    @Test
    @Order(7)
    void aRestoreAsPrimaryKeepsThoseLimitsAndReplaysWithItsLibraries() {
        east.crash();

        Restored restored = Restored.from(west, "successor", "--as-primary");

        Server successor = restored.ok();
        successor.sql("commit prepared 'open'");
        assertThat(
                        successor.column(
                                "select setting from pg_settings where name in ('max_connections', 'max_wal_senders', 'max_worker_processes') order by name"))
                .containsExactly("40", "14", "12");
        assertThat(successor.number("select count(*) from pg_replication_origin_status"))
                .isEqualTo(25);
        assertThat(successor.log()).containsSubsequence("loaded library \"" + LIBRARY, "redo starts");
        assertThat(restored.result().out())
                .contains(
                        "walferry register --restart",
                        "the backup's postgresql.conf",
                        standby.pgdata() + "/pg_hba.conf");
    }

    private void useOrigins(int first, int last) {
        String each = " from generate_series(%d, %d) n".formatted(first, last);
        east.server()
                .sql(
                        "select pg_replication_origin_create('o' || n)" + each,
                        "select pg_replication_origin_advance('o' || n, '0/100')" + each,
                        "create table flushed_" + last + " ()");
    }

    /** Drills with these lines added to one of the running standby's files, which is then put back. */
    private Result drillWith(String name, String lines, String... options) throws IOException {
        Path file = standby.pgdata().resolve(name);
        String before = Files.readString(file);
        lab.write(file, before + lines);
        Result drill = west.walferry(
                Stream.concat(Stream.of("drill"), Stream.of(options)).toArray());
        lab.write(file, before);
        return drill;
    }
}
