package org.walferry.e2e.recovery;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.Map;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Processes;
import org.walferry.e2e.harness.Result;
import org.walferry.e2e.harness.Running;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;
import org.walferry.e2e.harness.Workload;

@Story
class DrillIT {
    @RegisterExtension
    final Lab lab = new Lab();

    private Node east;
    private Node west;
    private Path drills;

    @Test
    @Order(1)
    void aDrillHasTheTailIsSealedOffAndLeavesTheStandbyReplaying() {
        east = lab.primary("east");
        west = lab.standby(east, "west").set("on_promote_command", "touch " + lab.path("promoted"));
        drills = west.home().resolve("drill");
        Server primary = east.server();
        primary.set("max_connections", "150").stop().start();
        primary.sql(
                "create tablespace late location '" + lab.directory("late") + "'",
                "create table t (n int primary key) tablespace late");
        primary.ship();
        primary.sql("insert into t values (1)");
        String written = primary.text("select pg_current_wal_flush_lsn()");
        west.awaitStatus(
                "the tail",
                status -> primary.is("select '" + status.text("durable_lsn") + "'::pg_lsn >= '" + written + "'"));
        Path checks = lab.write(lab.path("checks.sql"), """
            select count(*) = 1 from t;
            delete from t; vacuum t;
            select current_setting('listen_addresses') = '' and current_setting('archive_mode') = 'off';
            select current_setting('max_logical_replication_workers') = '0';
            select pg_tablespace_location(oid) like '%/drill/%' from pg_tablespace where spcname = 'late';
            """);
        Workload load = lab.workload(primary).awaitMore(10);

        JsonObject report =
                west.walferry("drill", "--json", "--sql", checks).ok().json();

        load.close();
        String amcheck = primary.postgres().has("pg_amcheck") ? "pass" : "skipped";
        assertThat(results(report).values())
                .containsExactly("pass", "pass", "pass", "pass", "pass", "pass", amcheck, "pass", "pass");
        assertThat(report.getAsJsonArray("warnings")).isEmpty();
        assertThat(report.get("last_commit_time").isJsonNull()).isFalse();
        assertThat(report.get("trigger_to_writable_seconds").getAsDouble()).isPositive();
        assertThat(drills).isEmptyDirectory();
        assertThat(lab.path("promoted")).doesNotExist();
        assertThat(west.stored("00000002.history")).isEmpty();
        west.server().catchUpWith(primary);
        assertThat(west.server().number("select count(*) from t")).isOne();
        assertThat(load.missingFrom(west.server())).isEmpty();
        assertThat(lastDrill().get("passed").getAsBoolean()).isTrue();
    }

    @Test
    @Order(2)
    void eachFailedCheckIsNamedAndAKeptCopyStays() {
        east.server().sql("create database shop");
        west.server().catchUpWith(east.server());
        Path checks = lab.write(
                lab.path("bad.sql"),
                "select current_database() <> 'shop'; select 1/0; select null::bool; select 7;"
                        + " select true where false; values (true), (false); values (true), (true); select 7 where false");

        Result drill = west.walferry("drill", "--sql", checks, "--database", "shop", "--keep");

        drill.fails("FAIL  sql", "returned false", "division by zero", "returned null", "pass  write");
        assertThat(drill.out())
                .contains("returned no row", "returned false in row 2")
                .doesNotContain("statement 4", "statement 7", "statement 8");
        assertThat(lastDrill().get("passed").getAsBoolean()).isFalse();
        Path kept = drills.resolve(drills.toFile().list()[0]);
        assertThat(drill.out()).contains(kept.toString());
        lab.serverAt(kept.resolve("data"), east.server().postgres(), 0).stop();
        lab.exec("rm", "-r", kept).ok();
    }

    @Test
    @Order(3)
    void aKilledDrillLeavesNoServerAndNoFiles() {
        Running drill = west.begin("drill", "--sql", lab.write(lab.path("slow.sql"), "select pg_sleep(600)"));
        Wait.until("the copy to run", () -> !Processes.postgresIn(drills).isEmpty());
        west.walferry("drill").fails("another drill");

        drill.signal("KILL");

        Wait.until(
                "the copy to go",
                () -> Processes.postgresIn(drills).isEmpty() && drills.toFile().list().length == 0);
    }

    @Test
    @Order(4)
    void aDrillChecksForRoomFirst() {
        west.set("min_free_space", "1000TB");
        Result drill = west.walferry("drill", "--json").exits(1);
        west.set("min_free_space", "64MB");

        assertThat(results(drill.json())).containsEntry("plan", "fail").containsEntry("rebuild", "skipped");
        assertThat(drill.out()).contains("min_free_space");
    }

    @Test
    @Order(5)
    void aColdBackupOfTheStandbyRestoresToTheEndOfItsTail() {
        west.server().stop();
        String id = west.walferry("backup", "--cold").ok().out().split(" ")[4];
        east.server().sql("insert into t values (2)");
        String written = east.server().text("select pg_current_wal_flush_lsn()");
        west.awaitStatus(
                "the tail",
                status -> east.server().is("select '" + status.text("durable_lsn") + "'::pg_lsn >= '" + written + "'"));

        assertThat(Restored.from(west, "from-cold", "--backup", id).lookAndStop("select n from t order by n"))
                .containsExactly("1", "2");
    }

    @Test
    @Order(6)
    void aBackupAskedOfTheStandbyIsWhatScheduledDrillsUse() {
        assertThat(west.walferry("backup").ok().out()).contains("on west");

        west.stopAgent().set("drill_every", "1s").run();

        Wait.until("a scheduled drill to pass", () -> lastDrill().get("passed").getAsBoolean());
    }

    @Test
    @Order(7)
    void theStandbyBecomesPrimaryByARestoreOnlyOnceTheOldOneIsDown() {
        west.stopAgent().unset("drill_every").run().awaitStandby();
        String mistake = east.server().text("delete from t returning pg_current_xact_id()");
        east.server().ship();
        Restored.from(west, "rival", "--as-primary").result().fails("still running", "east");
        east.killAgent();
        Restored.from(west, "rival", "--as-primary").result().fails("still running", "east");
        east.server().kill();

        Server old = west.server();
        west.walferry("restore", "--to", lab.path("rival"), "--as-primary", "--xid", mistake, "--exclusive")
                .ok();

        Server successor = lab.serverAt(lab.path("rival"), old.postgres(), old.port());
        assertThat(old.isRunning()).isFalse();
        assertThat(successor.number("select count(*) from t")).isEqualTo(2);
        assertThat(west.stored(successor.ship())).isPresent();
        assertThat(west.status().text("primary")).isEqualTo("west");
    }

    private JsonObject lastDrill() {
        return west.status().json().getAsJsonObject("last_drill");
    }

    private static Map<String, String> results(JsonObject report) {
        Map<String, String> results = new LinkedHashMap<>();
        for (JsonElement step : report.getAsJsonArray("steps")) {
            results.put(
                    step.getAsJsonObject().get("name").getAsString(),
                    step.getAsJsonObject().get("result").getAsString());
        }
        return results;
    }
}
