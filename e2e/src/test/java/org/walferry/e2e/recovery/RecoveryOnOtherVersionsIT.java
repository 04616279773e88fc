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
    void theOldestAndTheNewestRestoreAndDrillPastANewTablespace(int major) {
        Node east = lab.node("east")
                .init(lab.server("east", Postgres.major(major)).start())
                .run();
        Server live = east.server();
        east.walferry("backup").ok();
        live.sql(
                "create tablespace late location '" + lab.directory("late") + "'",
                "create table t tablespace late as select 1 as n");
        String time = live.text("select clock_timestamp()");
        live.sql("delete from t");
        live.ship();

        Server copy =
                Restored.from(east, "copy", "--time", time, "--action", "pause").ok();

        assertThat(copy.number("select n from t")).isOne();
        assertThat(copy.text("select pg_tablespace_location(oid) from pg_tablespace where spcname = 'late'"))
                .startsWith(copy.pgdata().toString());
        assertThat(east.walferry("drill").ok().out()).doesNotContain("warn");
    }
}
