package org.walferry.e2e.recovery;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Postgres;
import org.walferry.e2e.harness.Server;

class RecoveryOnOtherVersionsIT {
    @RegisterExtension
    final Lab lab = new Lab();

    @ParameterizedTest
    @ValueSource(ints = {14, 19})
    void theOldestAndTheNewestRestoreAndDrillPastANewTablespaceAndMoreOrigins(int major) {
        Node east = lab.node("east")
                .init(lab.server("east", Postgres.major(major)).start())
                .run();
        Server live = east.server();
        east.walferry("backup").ok();
        String originLimit = major >= 18 ? "max_active_replication_origins" : "max_replication_slots";
        live.set(originLimit, "30").stop().start();
        live.sql(
                "select pg_replication_origin_create('o' || n) from generate_series(1, 25) n",
                "select pg_replication_origin_advance(roname, '0/100') from pg_replication_origin",
                // So that only the copy's log can tell how many are needed.
                "alter system reset " + originLimit);
        live.sql(
                "create tablespace late location '" + lab.directory("late") + "'",
                "create table t tablespace late as select 1 as n");
        String time = live.text("select clock_timestamp()");
        live.sql("delete from t");
        live.ship();

        Server copy =
                Restored.from(east, "copy", "--time", time, "--action", "pause").ok();

        assertThat(copy.number("select n from t")).isOne();
        assertThat(copy.number("select count(*) from pg_replication_origin_status"))
                .isEqualTo(25);
        assertThat(copy.text("select pg_tablespace_location(oid) from pg_tablespace where spcname = 'late'"))
                .startsWith(copy.pgdata().toString());
        assertThat(east.walferry("drill").ok().out()).doesNotContain("warn");
    }
}
