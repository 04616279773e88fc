package org.walferry.e2e.waits;

import static org.assertj.core.api.Assertions.assertThat;

import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Ports;
import org.walferry.e2e.harness.Postgres;
import org.walferry.e2e.harness.Running;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Workload;

/** What the standby says of its primary, and what a switchover says and waits for. */
@Story
class TroubledPrimaryIT {
    @RegisterExtension
    final Lab lab = new Lab();

    private final int westHttp = Ports.next();
    private Node east;
    private Node west;

    @Test
    @Order(1)
    void aStandbyBehindAFirewallIsNotToldToFailOver() throws Exception {
        Server primary = lab.server("east", Postgres.standard()).configure("wal_level = logical");
        east = lab.node("east").init(primary.start()).run();
        west = lab.node("west").set("http_listen", "127.0.0.1:" + westHttp).behindRelay();
        west.relay().cut();
        west.join(east).run();

        assertThat(Complaints.await(west, "primary_silent").fix())
                .contains("firewall", west.address())
                .doesNotContain("promote");

        west.relay().repair();
        west.awaitStandby();
        Complaints.awaitNone(west);
    }

    @Test
    @Order(2)
    void theStandbyReportsAPrimaryWhosePostgresIsDown() throws Exception {
        east.server().stop();

        assertThat(Complaints.await(west, "primary_down").message()).contains("east");
        assertThat(get("/health").statusCode()).isEqualTo(503);
        assertThat(get("/metrics").body()).contains("walferry_problem{code=\"primary_down\",level=\"critical\"} 1");
        assertThat(get("/standby").statusCode()).as("it still serves reads").isEqualTo(200);
        west.walferry("promote").fails("its PostgreSQL is down", "--force");

        east.server().start();
        Complaints.awaitNone(west);
        assertThat(get("/health").statusCode()).isEqualTo(200);
    }

    @Test
    @Order(3)
    void andOneThatNoLongerArchivesThroughItsAgent() throws Exception {
        String command = east.server().text("show archive_command");
        east.server().set("archive_command", "false");

        assertThat(Complaints.await(west, "primary_trouble").message()).contains("archiving_off");

        east.server().set("archive_command", command);
        Complaints.awaitNone(west);
    }

    @Test
    @Order(4)
    void cleanSwitchoversLogNothingAlarming() {
        try (Workload load = lab.workload(east.server()).awaitMore(10)) {
            load.follow(east.server(), west.server());
            assertQuiet(west, east);

            load.awaitMore(10);
            assertQuiet(east, west);
        }
        assertThat(west.walferry("status").out()).doesNotContain("Promoted");
        assertThat(west.status().json().get("last_promotion").isJsonObject()).isTrue();
        assertThat(east.log() + west.log()).doesNotContain("changing its role");
    }

    @Test
    @Order(5)
    void aTriggerOnThePrimaryIsNamed() throws Exception {
        east.trigger("");

        assertThat(Complaints.await(east, "trigger_ignored").message())
                .contains(east.triggerFile().toString());
    }

    @Test
    @Order(6)
    void noConsumerAndNoChainedCommandHoldsUpASwitchover() throws Exception {
        Server old = east.server();
        old.sql("create table t (n int)", "create publication everything for all tables");
        old.sql("select pg_create_logical_replication_slot('orders_cdc', 'pgoutput')");
        String position = old.text("select pg_current_wal_flush_lsn()");
        String logical =
                "START_REPLICATION SLOT orders_cdc LOGICAL 0/0 (proto_version '1', publication_names 'everything')";
        lab.closing(new StubbornConsumer(old, "cdc", "database", logical, true));
        lab.closing(new StubbornConsumer(old, "frozen", "true", "START_REPLICATION " + position, false));
        old.await("select count(*) = 2 from pg_stat_replication where application_name in ('cdc', 'frozen')");
        old.sql("insert into t values (1)");
        old.writeWal(8);
        old.ship();
        Path hold = lab.write(lab.path("hold"), "");
        Path other = lab.directory("other");
        old.set(
                "archive_command",
                "while [ -e %s ]; do sleep 0.1; done; cp %%p %s/%%f && %s"
                        .formatted(hold, other, old.text("show archive_command")));
        old.await("select current_setting('archive_command') like 'while %'");

        assertThat(west.walferry("switchover", "--dry-run").ok().out())
                .contains("logical consumer \"cdc\"", "slot orders_cdc", "has not confirmed")
                .contains("streaming replica \"frozen\"", "archive_command also runs another command")
                .doesNotContain("\"walferry\"", other.toString());

        old.sql("insert into t values (2)");
        String last = old.text("select pg_walfile_name(pg_current_wal_lsn())");
        Running switchover = west.begin("switchover");
        west.server().awaitWritable();
        west.server().sql("insert into t values (3)");
        assertThat(old.pgdata().resolve("standby.signal")).exists();
        Files.delete(hold);
        switchover.finish().ok();

        assertThat(other.resolve(last)).as("the other tool has no gap").exists();
        assertThat(east.log())
                .contains("disconnecting logical consumer \"cdc\"")
                .doesNotContain("was ended before");
        assertThat(old.log()).doesNotContain("abnormal", "was interrupted");
        old.catchUpWith(west.server());
        assertThat(old.column("select n from t order by n")).containsExactly("1", "2", "3");
    }

    @Test
    @Order(7)
    void theTriggerDidNotFireWhenItsNodeBecameAStandby() {
        assertThat(east.triggerFile()).doesNotExist();
        assertThat(east.status().text("state")).isEqualTo("replaying");
    }

    @Test
    @Order(8)
    void aStandbyGetsAMissingHookBack() throws Exception {
        Files.delete(east.home().resolve("walferry-hook"));

        for (int segment = 0; segment < 2; segment++) {
            east.server().catchUpWith(west.server());
        }

        assertThat(east.server().inRecovery()).isTrue();
    }

    @Test
    @Order(9)
    void synchronousCommitsWaitForNoChainedCommandEither() {
        east.stopAgent().set("tail", "sync").run();
        west.stopAgent().set("tail", "sync").run();
        west.server().await("select count(*) > 0 from pg_stat_replication where sync_state = 'sync'");
        assertQuiet(east, west);
        Server old = east.server();
        lab.write(lab.path("hold"), "");
        assertThat(old.text("show archive_command")).contains(lab.path("hold").toString());
        old.sql("insert into t values (4)");
        String last = old.text("select pg_walfile_name(pg_current_wal_lsn())");

        west.walferry("switchover").ok();

        west.server().sql("insert into t values (5)");
        assertThat(east.log()).containsPattern("archive_command was ended before it had taken .*" + last);
        assertThat(old.pgdata().resolve("pg_wal").resolve(last)).exists();
        assertThat(old.log()).doesNotContain("abnormal", "was interrupted");
        old.catchUpWith(west.server());
        assertThat(old.number("select count(*) from t")).isEqualTo(5);
    }

    private void assertQuiet(Node candidate, Node primary) {
        Complaints.awaitNone(primary);
        Complaints.awaitNone(candidate);
        int before = candidate.log().length();
        int beforeOnPrimary = primary.log().length();

        assertThat(candidate.walferry("switchover").ok().out()).doesNotContain("Warning");

        Complaints.awaitNone(primary);
        Complaints.awaitNone(candidate);
        assertThat(candidate.log().substring(before) + primary.log().substring(beforeOnPrimary))
                .contains("stopping PostgreSQL")
                .doesNotContainIgnoringCase("error")
                .doesNotContainIgnoringCase("warn")
                .doesNotContain("seeded", "fix:");
    }

    private HttpResponse<String> get(String route) throws Exception {
        URI uri = URI.create("http://127.0.0.1:" + westHttp + route);
        return HttpClient.newHttpClient()
                .send(HttpRequest.newBuilder(uri).build(), HttpResponse.BodyHandlers.ofString());
    }
}
