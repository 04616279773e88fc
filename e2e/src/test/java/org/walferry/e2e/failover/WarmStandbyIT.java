package org.walferry.e2e.failover;

import static org.assertj.core.api.Assertions.assertThat;

import com.github.luben.zstd.ZstdInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.core.wal.Lsn;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Postgres;
import org.walferry.e2e.harness.Processes;
import org.walferry.e2e.harness.Report;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;

/** The life of one pair, with classic log shipping, from the first segment to a failover. */
@Story
class WarmStandbyIT {
    private static final Duration A_WHILE = Duration.ofMillis(1500);

    @RegisterExtension
    final Lab lab = new Lab();

    private Node east;
    private Node west;
    private Server primary;
    private Server standby;

    @Test
    @Order(1)
    void withNoStandbyThePrimaryKeepsItsOwnArchive() throws IOException {
        primary = lab.server("east", Postgres.standard())
                .configure("wal_keep_size = 1GB")
                .start();
        east = lab.node("east").set("tail", "off").init(primary).run();
        primary.sql("create table notes (n int)", "insert into notes values (1)");
        assertStoredByteForByte(east, primary.ship());
    }

    @Test
    @Order(2)
    void aNewStandbyIsSeededAndAnswersQueries() throws IOException {
        west = lab.node("west")
                .set("tail", "off")
                .behindRelay()
                .join(east)
                .run()
                .awaitStandby();
        standby = west.server();
        assertThat(standby.column("select n from notes")).containsExactly("1");
        try (Stream<Path> files = Files.walk(west.home().resolve("archive/backups"))) {
            assertThat(files.filter(file -> file.endsWith("backup.json"))).hasSize(1);
        }
        assertStoredByteForByte(west, primary.ship());
    }

    @Test
    @Order(3)
    void replayBlocksInAShellHookUntilTheNextSegment() {
        standby.catchUpWith(primary);
        Wait.until(
                "the hook to wait",
                () -> commandsBelow(standby).stream().anyMatch(command -> command.endsWith("/bash")));
        assertThat(commandsBelow(standby)).noneMatch(command -> command.endsWith("/java"));

        primary.sql("insert into notes values (2)");
        assertThat(standby.number("select count(*) from notes")).isEqualTo(1);
        primary.switchWal();
        standby.await("select count(*) = 2 from notes");
    }

    @Test
    @Order(4)
    void backupHistoryFilesAreShippedToo() throws IOException {
        primary.sql(
                primary.postgres().major() == 14
                        ? new String[] {"select pg_start_backup('x', true, false)", "select pg_stop_backup(false)"}
                        : new String[] {"select pg_backup_start('x', true)", "select pg_backup_stop()"});
        assertStoredByteForByte(west, primary.text("select max(name) from pg_ls_waldir() where name like '%.backup'"));
    }

    @Test
    @Order(5)
    void nothingIsAcknowledgedUntilTheStandbyHasIt() throws IOException {
        west.relay().cut();
        List<String> backlog = writeSegments(3);
        Wait.holds("no acknowledgement", A_WHILE, () -> backlog.stream().noneMatch(primary::hasArchived));

        west.relay().repair();
        for (String segment : backlog) {
            primary.awaitArchived(segment);
            assertStoredByteForByte(west, segment);
        }
    }

    @Test
    @Order(6)
    void segmentsAreShippedAheadOfTheArchiver() {
        long archiver = primary.number("select pid from pg_stat_activity where backend_type = 'archiver'");
        assertThat(Processes.signal(archiver, "STOP")).isTrue();
        List<String> backlog = writeSegments(3);
        backlog.forEach(west::awaitStored);
        Processes.signal(archiver, "CONT");
        backlog.forEach(primary::awaitArchived);
    }

    @Test
    @Order(7)
    void statusReportsBothSides() {
        Lsn written = Lsn.parse(primary.text("select pg_current_wal_insert_lsn()"));
        standby.catchUpWith(primary);
        Report report = west.awaitStatus(
                "caught up, with no problem",
                status -> status.problemCodes().isEmpty()
                        && !Lsn.parse(status.text("replayed_lsn")).isBefore(written));
        assertThat(report.text("name")).isEqualTo("west");
        assertThat(report.text("role")).isEqualTo("standby");
        assertThat(report.text("timeline")).isEqualTo("1");
        assertThat(report.agentRunning()).isTrue();
        assertThat(Lsn.parse(report.text("durable_lsn"))).isGreaterThanOrEqualTo(written);
        assertThat(east.walferry("status").ok().out()).contains("east", "west").containsIgnoringCase("primary");
    }

    @Test
    @Order(8)
    void postgresOutlivesTheAgentsAndStatusSaysTheyAreDown() {
        List<Long> postmasters = List.of(primary.pid(), standby.pid());
        east.killAgent();
        west.killAgent();
        primary.sql("insert into notes values (3)");
        String segment = primary.switchWal();
        for (Node node : List.of(east, west)) {
            Report report = node.status();
            assertThat(report.agentRunning()).isFalse();
            assertThat(report.complainsOf("walferry run"))
                    .as("the fix in %s", report)
                    .isTrue();
        }
        assertThat(primary.hasArchived(segment)).isFalse();
        assertThat(standby.inRecovery()).isTrue();

        east.run();
        west.run();
        standby.await("select count(*) = 3 from notes");
        assertThat(List.of(primary.pid(), standby.pid())).isEqualTo(postmasters);
    }

    @Test
    @Order(9)
    void theStandbyAgentStartsPostgresOnceAndDoesNotFightTheOperator() {
        standby.stop();
        west.awaitStored(primary.ship());
        Wait.holds("the standby stays down", A_WHILE, () -> !standby.isRunning());
        west.stopAgent().run().awaitStandby();
    }

    @Test
    @Order(10)
    void promoteRefusesWhileThePrimaryAnswers() {
        west.walferry("promote").fails("switchover", "--force");
        assertThat(standby.inRecovery()).isTrue();
    }

    @Test
    @Order(11)
    void aTriggerWithOtherContentIsReportedAndNotObeyed() throws IOException {
        west.trigger("tomorrow\n");
        west.awaitStatus("a problem with the trigger", status -> status.complainsOf("promote.trigger"));
        assertThat(standby.inRecovery()).isTrue();
        Files.delete(west.triggerFile());
    }

    @Test
    @Order(12)
    void thePrimaryAgentNeverStartsPostgres() {
        standby.stop();
        primary.sql("insert into notes values (4)");
        primary.ship();
        east.crash().run();
        Wait.holds("the primary stays down", A_WHILE, () -> !primary.isRunning());
        east.stopAgent();
    }

    @Test
    @Order(13)
    void aTriggerStartsAStoppedStandbyAndPromotesItWithEveryShippedRow() {
        assertThat(standby.isRunning()).isFalse();
        west.failOver();
        assertThat(standby.timeline()).isEqualTo(2);
        assertThat(standby.column("select n from notes order by n")).containsExactly("1", "2", "3", "4");
        assertThat(west.triggerFile()).doesNotExist();
    }

    @Test
    @Order(14)
    void thePromotedNodeGoesOnArchiving() throws IOException {
        standby.sql("insert into notes values (5)");
        assertStoredByteForByte(west, standby, standby.ship());
        assertStoredByteForByte(west, standby, "00000002.history");
    }

    private List<String> writeSegments(int count) {
        List<String> names = new ArrayList<>();
        for (int i = 0; i < count; i++) {
            primary.writeWal(2);
            names.add(primary.switchWal());
        }
        return names;
    }

    private void assertStoredByteForByte(Node node, String name) throws IOException {
        assertStoredByteForByte(node, primary, name);
    }

    /** Decompresses with the plain zstd library, as anyone could without Walferry. */
    private static void assertStoredByteForByte(Node node, Server origin, String name) throws IOException {
        assertThat(node.stored(name)).as("%s on %s", name, node.name()).isPresent();
        try (InputStream in =
                new ZstdInputStream(Files.newInputStream(node.stored(name).orElseThrow()))) {
            byte[] original =
                    Files.readAllBytes(origin.pgdata().resolve("pg_wal").resolve(name));
            assertThat(Arrays.mismatch(in.readAllBytes(), original))
                    .as("first difference in %s", name)
                    .isEqualTo(-1);
        }
    }

    private static List<String> commandsBelow(Server server) {
        return ProcessHandle.of(server.pid())
                .orElseThrow()
                .descendants()
                .flatMap(process -> process.info().command().stream())
                .toList();
    }
}
