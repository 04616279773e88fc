package org.walferry.e2e.layout;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Ports;
import org.walferry.e2e.harness.Postgres;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;
import org.walferry.e2e.recovery.Restored;

/** A cluster as pg_createcluster makes it, with its /etc inside the lab. Its pg_hba.conf lets only peers in. */
@Story
class DebianLayoutIT {
    private static final Path CREATE_CLUSTER = Path.of("/usr/bin/pg_createcluster");
    private static final String FILES_IN_USE =
            "select setting from pg_settings where name ~ '_file$' or name = 'data_directory' union select sourcefile from pg_settings";

    @RegisterExtension
    final Lab lab = new Lab();

    private final Postgres postgres = Postgres.standard();
    private Node east;
    private Node west;

    @BeforeAll
    void needsDebiansTools() {
        assumeTrue(
                Files.isExecutable(CREATE_CLUSTER) && postgres.binDir().startsWith("/usr/lib/postgresql"),
                "Debian's PostgreSQL is not installed");
    }

    @Test
    @Order(1)
    void aStandbyIsSeededWithAConfigurationOfItsOwn() {
        Path etc = lab.directory("etc");
        String major = postgres.binDir().getParent().getFileName().toString();
        Server primary = lab.serverAt(lab.path("east-data"), postgres, Ports.next());
        Map<String, String> debian = Map.of("PG_CLUSTER_CONF_ROOT", etc.toString());
        lab.begin(
                        debian,
                        CREATE_CLUSTER,
                        major,
                        "east",
                        "--datadir",
                        primary.pgdata(),
                        "--port",
                        primary.port(),
                        "--socketdir",
                        lab.dir(),
                        "--logfile",
                        lab.path("east-cluster.log"),
                        "-o",
                        "external_pid_file=" + lab.path("east.pid"),
                        "--",
                        "--no-sync")
                .finish()
                .ok();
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
                        etc.resolve("key"),
                        "-out",
                        etc.resolve("cert"))
                .ok();
        lab.write(
                etc.resolve(major + "/east/conf.d/site.conf"),
                "work_mem = 7MB\nshared_buffers = 32MB\nssl = on\nssl_key_file = '%s/key'\nssl_cert_file = '%s/cert'\n"
                        .formatted(etc, etc));
        lab.begin(debian, "pg_ctlcluster", major, "east", "start").finish().ok();

        east = lab.node("east").env("PG_CLUSTER_CONF_ROOT", etc.toString());
        east.set(
                "pg_start_command",
                "pg_ctlcluster " + major + " east start && touch " + lab.path("started-by-command"));
        east.set("pg_stop_command", "pg_ctlcluster " + major + " east stop");
        east.init(primary).run();
        psql(primary, "create table t as select 1 as n");
        west = lab.node("west").join(east).run();
        awaitRows(west.server(), "1");

        assertThat(lab.path("started-by-command")).exists();
        assertUsesOnlyItsOwnFiles(west.server());
    }

    @Test
    @Order(2)
    void aDrillAndARestoreWorkBesideTheLiveServers() {
        west.walferry("drill").ok();
        Server copy = Restored.from(west, "copy").ok();

        assertThat(psql(copy, "select n from t")).isEqualTo("1");
        assertUsesOnlyItsOwnFiles(copy);
        copy.stop();
        assertThat(lab.path("east.pid")).hasContent(Long.toString(east.server().pid()));
    }

    @Test
    @Order(3)
    void theOldPrimaryRejoinsUnderItsOwnConfiguration() {
        east.crash();
        west.trigger("");
        Wait.until(
                "west to open",
                () -> psql(west.server(), "select pg_is_in_recovery()").equals("f"));
        west.awaitStatus("role primary", status -> status.text("role").equals("primary"));
        psql(west.server(), "insert into t values (2)");

        east.walferry("rejoin").ok();
        east.run();
        psql(west.server(), "select pg_switch_wal()");

        awaitRows(east.server(), "2");
        assertThat(psql(east.server(), "show config_file"))
                .startsWith(lab.path("etc").toString());
    }

    @Test
    @Order(4)
    void anEditThatPostgresqlAutoConfHidesIsNamed() {
        Server server = east.server();
        Path edit = Path.of(psql(server, "show config_file")).resolveSibling("conf.d/zz.conf");
        psql(server, "alter system set max_connections = 100");
        lab.write(edit, "max_connections = 150\nport = " + Ports.next() + "\n");

        assertThat(east.walferry("check").out())
                .contains(
                        edit + ", line 1 has no effect",
                        edit + ", line 2 has no effect",
                        server.pgdata() + "/postgresql.auto.conf, line",
                        "ALTER SYSTEM RESET max_connections",
                        "write port = " + server.port());

        psql(server, "ALTER SYSTEM RESET max_connections");
        lab.write(edit, "max_connections = 150\nport = " + server.port() + "\n");
        assertThat(east.walferry("check").out()).doesNotContain("has no effect");
    }

    private void assertUsesOnlyItsOwnFiles(Server copy) {
        assertThat(psql(copy, "select current_setting('work_mem'), current_setting('ssl')"))
                .isEqualTo("7MB|on");
        assertThat(psql(copy, FILES_IN_USE).lines().filter(file -> file.startsWith("/")))
                .isNotEmpty()
                .allMatch(file -> file.startsWith(copy.pgdata().toString()));
    }

    private void awaitRows(Server server, String count) {
        Wait.untilAsserted(
                count + " rows",
                () -> assertThat(psql(server, "select count(*) from t")).isEqualTo(count));
    }

    private String psql(Server server, String sql) {
        return lab.exec(
                        postgres.program("psql"),
                        "-XAt",
                        "-h",
                        lab.dir(),
                        "-p",
                        server.port(),
                        "-d",
                        "postgres",
                        "-c",
                        sql)
                .ok()
                .out()
                .strip();
    }
}
