package org.walferry.e2e.roles;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.gson.JsonObject;
import java.io.IOException;
import java.net.HttpURLConnection;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.List;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Ports;
import org.walferry.e2e.harness.Report;
import org.walferry.e2e.harness.Result;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.SmallSegments;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;

/** An old primary that comes back, under each value of {@code when_replaced}, and one that was removed meanwhile. */
@Story
class ReplacedIT {
    @RegisterExtension
    final Lab lab = new Lab();

    private final int eastHttp = Ports.next();
    private final int westHttp = Ports.next();
    private Node east;
    private Node west;
    private String unshipped;
    private String lostXid;

    @Test
    @Order(1)
    void underKeepCheckWarns() {
        Path calls = lab.write(lab.path("calls"), "");
        east = lab.node("east")
                .set("when_replaced", "keep")
                .set("http_listen", "127.0.0.1:" + eastHttp)
                .set("on_replaced_command", "echo $NEW_PRIMARY >>" + calls + "; test -e " + lab.path("repaired"))
                .init(SmallSegments.start(lab, lab.path("east-data")))
                .run();
        west = lab.node("west")
                .set("http_listen", "127.0.0.1:" + westHttp)
                .join(east)
                .run()
                .awaitStandby();
        SmallSegments.mark(east.server(), "shipped");
        SmallSegments.awaitMark(west.server(), "shipped");

        assertThat(west.walferry("check").out()).containsOnlyOnce("when_replaced is keep");
    }

    @Test
    @Order(2)
    void theCommandRunsUntilItSucceedsAndWheneverTheServerIsFoundWritable() throws IOException {
        east.crash();
        west.failOver();

        east.run();
        Wait.until("the command to run while the server is down", () -> calls() == 1);
        east.server().start();
        Wait.until("it to run for the started server, and again since it failed", () -> calls() >= 3);
        lab.write(lab.path("repaired"), "");
        east.awaitStatus("the command to succeed", status -> status.complainsOf("on_replaced_command succeeded"));

        int atFirstBoot = calls();
        east.crash().server().start();
        east.run();
        Wait.until("the command to run after the second boot", () -> calls() == atFirstBoot + 1);

        assertThat(east.server().inRecovery()).isFalse();
        west.awaitProblem("two_primaries");
        assertThat(primaryRoute(eastHttp)).isEqualTo(503);
        assertThat(primaryRoute(westHttp)).isEqualTo(200);
    }

    @Test
    @Order(3)
    void underReadOnlySessionsEndThoughTheStopCommandAndTheArchiverHang() throws SQLException {
        Server server = east.stopAgent().server();
        String hook = server.text("show archive_command");
        server.set("archive_command", "trap '' TERM; sleep 600")
                .set("wal_keep_size", "3MB")
                .set("primary_conninfo", "host=127.0.0.1 port=" + west.server().port())
                .set("restore_command", "exit 127")
                .configure("hot_standby = off", "recovery_target_name = 'long ago'");
        lostXid = server.text("insert into marks values ('split') returning xmin");
        unshipped = server.switchWal();
        Wait.until(
                "the archiver to hang",
                () -> ProcessHandle.of(server.pid())
                        .orElseThrow()
                        .descendants()
                        .anyMatch(process ->
                                process.info().commandLine().orElse("").endsWith("sleep 600")));
        server.set("archive_command", hook);
        for (int segment = 0; segment < 5; segment++) {
            server.switchWal();
        }

        try (Connection session = server.connect()) {
            east.set("when_replaced", "read-only")
                    .set("pg_stop_command", "sleep 600")
                    .set(
                            "pg_start_command",
                            server.postgres().program("pg_ctl") + " start -l " + lab.path("east-data.log"))
                    .run()
                    .awaitStandby();
            assertThat(session.isValid(10)).isFalse();
        }

        assertThatThrownBy(() -> SmallSegments.mark(server, "refused")).hasMessageContaining("read-only");
        assertThat(SmallSegments.marksOn(server)).containsExactly("shipped", "split");
        assertThat(server.column("select setting from pg_settings where setting <> ''"
                        + " and name in ('restore_command', 'primary_conninfo', 'recovery_target_name')"))
                .isEmpty();
        server.sql("checkpoint");
        assertThat(server.pgdata().resolve("pg_wal").resolve(unshipped)).exists();
        east.stopAgent().unset("pg_stop_command").run();
    }

    @Test
    @Order(4)
    void theOnlyAdviceIsTheWayOn() {
        west.awaitStatus(
                "a warning alone",
                status -> status.problem("member_not_rejoined").isPresent() && !status.complainsOf("two_primaries"));
        assertThat(east.status().problemCodes()).containsExactly("replaced");
        assertThat(faultsOf(east, "east")).singleElement().asString().contains("walferry rejoin");
    }

    @Test
    @Order(5)
    void pgPromoteIsUndone() {
        long before = east.server().pid();

        east.server().sql("select pg_promote(false)");

        Wait.until(
                "a read-only server",
                () -> east.server().pid() != before && east.server().inRecovery());
        assertThat(east.server().pgdata().resolve("pg_wal").resolve(unshipped)).exists();
    }

    @Test
    @Order(6)
    void underRejoinItBecomesAStandbyByItselfAndSavesWhatOnlyItHad() {
        east.stopAgent().set("when_replaced", "rejoin").run();

        SmallSegments.mark(west.server(), "on west");
        SmallSegments.awaitMark(east.server(), "on west");

        assertThat(SmallSegments.marksOn(east.server())).containsExactly("shipped", "on west");
        assertThat(Result.of(
                                "grep",
                                "-rh",
                                "--include=commits.tsv",
                                "",
                                east.home().resolve("archive/aside"))
                        .out())
                .contains(lostXid + "\t");
        assertThat(east.server().text("show wal_keep_size")).isEqualTo("3MB");
        assertThat(east.server().text("show recovery_target_timeline")).isEqualTo("latest");
    }

    @Test
    @Order(7)
    void aRemovedPrimaryLearnsThatItIsOutBeforeSystemdMayStartItsServer() throws IOException {
        west.crash();
        east.failOver().walferry("remove", "west").ok();

        Path atReady = lab.path("at-ready");
        Path notify = lab.write(
                lab.directory("bin").resolve("systemd-notify"),
                "#!/bin/sh\n[ \"$1\" != READY=1 ] || ls " + west.server().pgdata() + " >" + atReady + "\n");
        lab.exec("chmod", "+x", notify).ok();
        west.env("NOTIFY_SOCKET", lab.path("notify").toString())
                .env("PATH", notify.getParent() + ":/usr/bin:/bin")
                .run();
        Wait.untilAsserted("readiness", () -> assertThat(atReady).content().contains("postgresql.conf"));
        assertThat(atReady).content().contains("standby.signal");
        assertThat(west.server().isRunning()).isFalse();

        assertThat(west.server().start().inRecovery()).isTrue();
        assertThat(west.awaitProblem("replaced").get("message").getAsString()).contains("by east", "was removed");
        assertThat(primaryRoute(westHttp)).isEqualTo(503);
        assertThat(primaryRoute(eastHttp)).isEqualTo(200);
        assertThat(faultsOf(west, "")).singleElement().asString().contains("invite it again");
        west.walferry("rejoin").fails("removed", "invite it again");
    }

    @Test
    @Order(8)
    void forceMakesTheRemovedNodeAClusterOfItsOwn() {
        west.walferry("promote", "--force").ok();

        west.awaitStored(SmallSegments.mark(west.server(), "alone"));
        assertThat(west.status().member("east")).isEmpty();
        Report other = east.status();
        assertThat(other.text("primary")).isEqualTo("east");
        assertThat(other.member("west")).isEmpty();
    }

    private int calls() throws IOException {
        return Files.readAllLines(lab.path("calls")).size();
    }

    /** What {@code check} on the node finds wrong with the members whose names start like this. */
    private static List<String> faultsOf(Node node, String member) {
        return node.walferry("check", "--json").exits(1).json().getAsJsonArray("findings").asList().stream()
                .map(finding -> finding.getAsJsonObject())
                .filter(finding -> finding.get("member").getAsString().startsWith(member)
                        && !finding.get("verdict").getAsString().equalsIgnoreCase("ok"))
                .map(JsonObject::toString)
                .toList();
    }

    private static int primaryRoute(int port) throws IOException {
        HttpURLConnection call = (HttpURLConnection)
                URI.create("http://127.0.0.1:" + port + "/primary").toURL().openConnection();
        try {
            return call.getResponseCode();
        } finally {
            call.disconnect();
        }
    }
}
