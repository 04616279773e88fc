package org.walferry.e2e.settings;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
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

/** A backup tool beside Walferry gets each primary's WAL, and nobody else's, through every change of role. */
@Story
class ChainIT {
    @RegisterExtension
    final Lab lab = new Lab();

    private Node east;
    private Node west;
    private Path other;

    @Test
    @Order(1)
    void initKeepsTheCommandThatIsThere() {
        other = lab.directory("other");
        Server server = lab.server("east", Postgres.standard())
                .configure(
                        "archive_mode = on",
                        "wal_log_hints = on",
                        "archive_command = 'KEY=hunter2 test ! -f %1$s/%%f && cp %%p %1$s/%%f; # it''s ours'"
                                .formatted(other))
                .start();
        server.sql("create role agent superuser login");
        east = lab.node("east");
        east.walferry("init", "--pgdata", server.pgdata()).fails("--chain");
        assertThat(east.walferry(
                                "init",
                                "--pgdata",
                                server.pgdata(),
                                "--name",
                                "east",
                                "--listen",
                                east.listen(),
                                "--chain")
                        .ok()
                        .text())
                .doesNotContain("hunter2");

        east.init(server, "--conninfo", "user=agent");

        // With no agent the hook fails, and PostgreSQL repeats the whole command.
        String segment = server.switchWal();
        server.await("select failed_count > 0 from pg_stat_archiver");
        east.run();
        server.awaitArchived(segment);
        assertThat(other.resolve(segment)).exists();

        west = lab.standby(east, "west");
        assertThat(east.walferry("check").ok().text()).doesNotContain("archive_command", "hunter2");
    }

    @Test
    @Order(2)
    void aFailingToolIsNamed() {
        lab.exec("chmod", "500", other).ok();
        String segment = east.server().switchWal();
        assertThat(east.awaitProblem("chained_command_failing").toString())
                .contains(segment)
                .doesNotContain("hunter2");
        lab.exec("chmod", "700", other).ok();
        east.server().sql("select pg_reload_conf()");
        assertFeedsTheTool(east);
        east.awaitStatus("no problem", status -> status.problemCodes().isEmpty());
    }

    @Test
    @Order(3)
    void copiesNeverRunIt() throws Exception {
        west.walferry("drill").ok();
        Server copy = restore(west, "side");
        copy.switchWal();
        assertThat(copy.text("select reset_val from pg_settings where name = 'archive_command'"))
                .isEmpty();
        copy.stop();
        try (Stream<Path> files = Files.list(other)) {
            assertThat(files).allMatch(file -> file.getFileName().toString().startsWith("00000001"));
        }
    }

    @Test
    @Order(4)
    void aSwitchoverAndBackKeepsItAndOneChainedByHand() {
        String hook = east.server().text("show archive_command").replaceFirst(" && eval .*", "");
        other = lab.directory("by-hand");
        String byHand = "cp %p " + other + "/%f && " + hook;
        east.server().set("archive_command", byHand);
        east.walferry("check").ok();

        west.walferry("switchover").ok();
        assertThat(lab.path("other").resolve(west.server().ship())).exists();
        east.awaitStandby().walferry("switchover").ok();

        assertThat(east.server().text("show archive_command")).isEqualTo(byHand);
        assertFeedsTheTool(east);
    }

    @Test
    @Order(5)
    void aRewindKeepsItWhateverTheDefaultsOfItsSession() {
        east.server()
                .sql(
                        "create role clerk",
                        "alter role agent set role = clerk",
                        "alter role agent set statement_timeout = 1");
        west.awaitStandby().server().catchUpWith(east.server());
        east.killAgent();
        east.server().sql("create table lost ()");
        east.server().kill();
        west.failOver();

        east.env("PGOPTIONS", "-c role=clerk").env("PGTARGETSESSIONATTRS", "standby");
        String report = east.run().walferry("rejoin").ok().out();

        assertThat(report.contains("Set the old data directory aside"))
                .as(report)
                .isEqualTo(!east.server().postgres().has("pg_rewind"));
        assertThat(east.awaitStandby().server().text("show archive_command")).startsWith("cp %p " + other);
    }

    @Test
    @Order(6)
    void aReseedKeepsItThoughTheDataDirectoryIsLost() {
        east.stopAgent().server().stop();
        lab.exec("rm", "-r", east.server().pgdata()).ok();
        east.walferry("rejoin", "--reseed").ok();
        east.run().awaitStandby().server().catchUpWith(west.server());
        assertThat(east.server().text("show archive_command")).startsWith("cp %p " + other);
    }

    @Test
    @Order(7)
    void aRestoredPrimaryGetsThisNodesCommandAndNotTheBackups() {
        west.crash();
        east.stopAgent().server().stop();
        east.using(restore(east, "restored", "--as-primary"))
                .set("required_copies", 0)
                .run();
        assertFeedsTheTool(east);
    }

    @Test
    @Order(8)
    void aChainThatHidesTheHooksFailureIsAProblemThatInitRepairs() {
        Server server = east.server();
        server.set("archive_command", server.text("show archive_command") + " || true");
        assertThat(east.awaitProblem("archiving_off").toString()).contains("--chain", "postgresql.auto.conf");

        east.walferry("init", "--pgdata", server.pgdata(), "--chain").ok();
        east.awaitStatus("repaired", status -> status.problem("archiving_off").isEmpty());
        assertFeedsTheTool(east);
    }

    private Server restore(Node node, String name, Object... options) {
        Server copy = lab.serverAt(lab.path(name), node.server().postgres(), Ports.next());
        List<Object> words = new ArrayList<>(List.of("restore", "--to", copy.pgdata(), "--pg-port", copy.port()));
        words.addAll(List.of(options));
        node.walferry(words.toArray()).ok();
        return copy;
    }

    private void assertFeedsTheTool(Node primary) {
        String segment = primary.server().ship();
        assertThat(other.resolve(segment)).exists();
        Wait.until("the own archive to have it", () -> primary.stored(segment).isPresent());
    }
}
