package org.walferry.e2e.difficult;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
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
import org.walferry.e2e.harness.Workload;
import org.walferry.e2e.recovery.Restored;

@Story
class DifficultClusterIT {
    private static final String NOTES = "select note from notes order by at";

    /** All that is in force, but for what belongs to a host or to recovery, and so is Walferry's to change. */
    private static final String SETTINGS = """
            select name || ' = ' || setting from pg_settings
            where name !~ '^(port|archive_(mode|command|cleanup_command)|restore_command|recovery_.*|primary_.*|hot_standby)$'
              and name !~ '^(wal_retrieve_retry_interval|synchronous_standby_names|.*_(file|dir|directory))$'""";

    @RegisterExtension
    final Lab lab = new Lab();

    private Node east;
    private Node west;
    private Workload workload;
    private List<String> settings;

    Postgres postgres() {
        return Postgres.standard();
    }

    @BeforeAll
    void needsOpenssl() {
        assumeTrue(Result.of("sh", "-c", "command -v openssl").exit() == 0, "needs the openssl program");
    }

    @AfterEach
    void nothingRanThatWalferryDidNotMeanToRun() throws IOException {
        Path sprung = lab.path("sprung");
        assertThat(Files.exists(sprung) ? Files.readString(sprung) : "").isEmpty();
    }

    @Test
    @Order(1)
    void initRestartsItWithAllItsSettings() throws IOException {
        DifficultServer difficult = new DifficultServer(lab, postgres());
        Server server = difficult.start();
        List<String> before = server.column(SETTINGS);

        east = node("east")
                .init(server, "--conninfo", difficult.conninfo(), "--chain")
                .run();

        settings = server.column(SETTINGS);
        assertThat(settings.stream().filter(it -> !before.contains(it))).containsExactly("wal_log_hints = on");
    }

    @Test
    @Order(2)
    void aStandbyIsSeededUnderLoad() {
        Server primary = east.server();
        primary.sql("begin", "insert into notes values (100, 'prepared')", "prepare transaction 'pending'");
        workload = lab.closing(new Workload(primary, 2, Duration.ofMillis(100)));
        Server standby =
                lab.serverAt(lab.path("west dätä"), postgres(), Ports.next()).as(primary.login());

        west = node("west")
                .using(standby)
                .join(east, "--tablespace", lab.path("tablespace") + "=" + lab.path("west täblespace"))
                .run()
                .awaitStandby();

        workload.follow(primary, standby);
        awaitSynchronous(east);
        standby.catchUpWith(primary);
    }

    @Test
    @Order(3)
    void checkFindsNoFaultFromEitherSide() {
        east.walferry("check").ok();
        west.walferry("check").ok();
    }

    @Test
    @Order(4)
    void aDrillPasses() {
        Path checks = lab.write(lab.path("checks.sql"), "select count(*) > 0 from ledger;\n");

        // Walferry's own write gets past it, and a client's would not.
        assertThat(west.walferry("drill").ok().out()).containsPattern("warn +default_transaction_read_only is on");
        west.walferry("drill", "--database", DifficultServer.APPLICATION_DATABASE, "--sql", checks)
                .ok();
    }

    @Test
    @Order(5)
    void aBackupIsRestoredToTheTimeThatTheServerPrinted() {
        east.walferry("backup").ok();
        note(east, "kept");
        String time = east.server().text("select clock_timestamp()::text");
        note(east, "after the target");
        west.awaitStored(east.server().switchWal());

        assertThat(Restored.from(west, "restored", "--time", time).lookAndStop(NOTES))
                .containsExactly("kept");
        west.walferry("verify").ok();
    }

    @Test
    @Order(6)
    void aSwitchoverAndBackLoseNoCommitAndNoSetting() {
        switchOver(east, west);
        switchOver(west, east);
    }

    @Test
    @Order(7)
    void aFailoverKeepsEveryConfirmedCommit() {
        east.killAgent();
        east.server().sql("set synchronous_commit = local", "insert into notes (note) values ('never confirmed')");
        east.server().kill();

        west.walferry("promote").ok();

        assertWhole(west);
        west.server().sql("commit prepared 'pending'");
    }

    @Test
    @Order(8)
    void theOldPrimaryRejoins() {
        String report = east.run().walferry("rejoin").ok().text();

        assertThat(report.contains("Set the old data directory aside"))
                .as("seeded afresh, not rewound:%n%s", report)
                .isEqualTo(!postgres().has("pg_rewind"));
        awaitSynchronous(west);
        east.awaitStandby().server().catchUpWith(west.server());
        assertThat(east.server().column(NOTES)).containsExactly("kept", "after the target", "prepared");
        east.walferry("check").ok();
        String segment = west.server().ship();
        assertThat(lab.path("other-archiver")).content().contains(segment);
    }

    private Node node(String name) {
        return lab.node(name, lab.path(name + "'s hömé"))
                .set("tail", "sync")
                .env("PGPASSFILE", lab.path(".pgpass").toString());
    }

    private void switchOver(Node from, Node to) {
        to.walferry("switchover").ok();

        assertWhole(to);
        awaitSynchronous(to);
        from.server().catchUpWith(to.server());
    }

    /** It takes commits, has every one that was confirmed, and runs as the first primary did. */
    private void assertWhole(Node primary) {
        workload.awaitMore(3);
        assertThat(workload.missingFrom(primary.server())).isEmpty();
        assertThat(primary.server().column(SETTINGS)).hasSameElementsAs(settings);
    }

    private void awaitSynchronous(Node primary) {
        primary.server().await("select count(*) = 1 from pg_stat_replication where sync_state in ('sync', 'quorum')");
        workload.awaitMore(3);
    }

    private static void note(Node primary, String note) {
        primary.server().sql("insert into notes (note) values ('" + note + "')");
    }
}
