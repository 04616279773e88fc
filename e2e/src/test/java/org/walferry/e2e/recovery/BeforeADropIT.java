package org.walferry.e2e.recovery;

import static org.assertj.core.api.Assertions.assertThat;

import java.sql.Connection;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Postgres;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.Story;

/** Statements that take effect before they commit, and a delayed standby that has replayed none of them. */
@Story
class BeforeADropIT {
    @RegisterExtension
    final Lab lab = new Lab();

    private Node east;
    private Node west;
    private String beforeMove;
    private String beforeSetval;
    private String beforeTablespaceDrop;
    private String beforeDrop;
    private String lsnBeforeDrop;
    private String dropXid;
    private String xidDuringDrop;

    @Test
    @Order(1)
    void theMistakesAreMade() throws Exception {
        // The mark of a drop is then inside a compressed page image.
        east = lab.node("east")
                .init(lab.server("east", Postgres.standard())
                        .configure("wal_compression = on")
                        .start())
                .run();
        Server live = east.server();
        live.sql(
                "create database shop",
                "create sequence ids start 500",
                "create table notes (n int)",
                "create tablespace fast location '" + lab.directory("fast") + "'",
                "create tablespace spare location '" + lab.directory("spare") + "'");
        inShop(live, "create table orders as select 7 as n");
        west = lab.node("west")
                .set("apply_delay", "1h")
                .join(
                        east,
                        "--tablespace",
                        lab.path("fast") + "=" + lab.path("west-fast"),
                        "--tablespace",
                        lab.path("spare") + "=" + lab.path("west-spare"))
                .run()
                .awaitStandby();

        beforeMove = now();
        live.sql("alter database shop set tablespace fast");
        beforeSetval = now();
        live.sql("select setval('ids', 1)");
        beforeTablespaceDrop = now();
        live.sql("drop tablespace spare", "checkpoint");
        beforeDrop = now();
        lsnBeforeDrop = live.text("select pg_current_wal_insert_lsn()");

        // The drop waits for a checkpoint, between its mark and the removal of the files.
        String checkpointer = live.text("select pid from pg_stat_activity where backend_type = 'checkpointer'");
        lab.exec("bash", "-c", "kill -STOP " + checkpointer).ok();
        CompletableFuture<Void> drop = CompletableFuture.runAsync(() -> live.sql("drop database shop"));
        String waiting = " from pg_stat_activity where wait_event ilike 'checkpoint%' and query like 'drop database%'";
        live.await("select count(*) = 1" + waiting);
        dropXid = live.text("select backend_xid" + waiting);
        xidDuringDrop = live.text("insert into notes values (1) returning xmin");
        live.sql("select pg_create_restore_point('during')");
        lab.exec("bash", "-c", "kill -CONT " + checkpointer).ok();
        drop.get();
        west.awaitStored(live.ship());
    }

    @Test
    @Order(2)
    void aRestoreToJustBeforeADropDatabaseHasTheDatabase() throws SQLException {
        Server copy = Restored.from(west, "time", "--time", beforeDrop).ok();
        assertHasOrders(copy);
        copy.stop();

        String stop = earlyStop("--time", beforeDrop);
        assertThat(stop).contains("DROP DATABASE of transaction " + dropXid);
        assertThat(earlyStop("--xid", xidDuringDrop)).startsWith(stop).contains("up to transaction " + xidDuringDrop);
        assertThat(earlyStop("--name", "during")).startsWith(stop);
        String mark = stop.replaceFirst(".* at (\\S+), .*", "$1");
        assertThat(east.server().is("select '" + mark + "'::pg_lsn >= '" + lsnBeforeDrop + "'"))
                .isTrue();
        assertThat(earlyStop("--lsn", mark)).isEqualTo(stop);
    }

    @Test
    @Order(3)
    void aMoveASetvalAndADropTablespaceLeaveNoTraceEither() throws SQLException {
        Server unmoved = Restored.from(west, "unmoved", "--time", beforeMove).ok();
        unmoved.sql("alter database shop set tablespace fast");
        assertHasOrders(unmoved);
        unmoved.stop();

        assertThat(Restored.from(west, "sequence", "--time", beforeSetval).lookAndStop("select nextval('ids')"))
                .containsExactly("500");

        Server spare = Restored.from(west, "tablespace", "--time", beforeTablespaceDrop)
                .ok();
        spare.sql("create table fits (n int) tablespace spare");
        spare.stop();
    }

    @Test
    @Order(4)
    void aDelayedStandbyOpensJustBeforeTheDrop() throws SQLException {
        east.crash();

        west.walferry("promote", "--xid", dropXid, "--exclusive").ok();

        assertHasOrders(west.server());
        assertThat(west.server().column("select spcname from pg_tablespace"))
                .contains("fast")
                .doesNotContain("spare");
    }

    private String earlyStop(String option, String value) {
        return Restored.from(west, "never", "--dry-run", option, value)
                .result()
                .ok()
                .out()
                .lines()
                .filter(line -> line.startsWith("Stops early:"))
                .findFirst()
                .orElseThrow();
    }

    private String now() {
        return east.server().text("select clock_timestamp()");
    }

    private static void assertHasOrders(Server server) throws SQLException {
        assertThat(inShop(server, "update orders set n = 8 where n = 7")).isOne();
    }

    private static int inShop(Server server, String sql) throws SQLException {
        try (Connection shop = server.connect("shop");
                Statement statement = shop.createStatement()) {
            return statement.executeUpdate(sql);
        }
    }
}
