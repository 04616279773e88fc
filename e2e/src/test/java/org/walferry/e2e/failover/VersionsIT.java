package org.walferry.e2e.failover;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Set;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.FieldSource;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Postgres;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.Wait;
import org.walferry.e2e.harness.Workload;

class VersionsIT {
    @RegisterExtension
    final Lab lab = new Lab();

    @ParameterizedTest(name = "PostgreSQL {0}")
    @FieldSource("org.walferry.e2e.harness.Postgres#MAJORS")
    void seedsReplaysBothWaysAndPromotes(int major) {
        Server primary = lab.server("east", Postgres.major(major)).start();
        Node east = lab.node("east").init(primary).run();
        Workload load = lab.workload(primary).awaitMore(20);
        Node west = lab.standby(east, "west");
        Server standby = west.server();
        assertThat(standby.number("show server_version_num") / 10000).isEqualTo(major);

        Set<Long> replayed = load.awaitMore(20).confirmed();
        standby.catchUpWith(primary);
        assertThat(Workload.missing(replayed, standby)).isEmpty();

        // A reload is all that the change takes. The promotion below then starts from a streaming server.
        west.stopAgent().set("replay", "live").run();
        standby.await("select count(*) = 1 from pg_stat_wal_receiver where status = 'streaming'");
        String open = primary.text("select pg_walfile_name(pg_current_wal_insert_lsn())");
        Set<Long> streamed = load.awaitMore(20).confirmed();
        Wait.until("live replay", () -> Workload.missing(streamed, standby).isEmpty());
        assertThat(primary.text("select pg_walfile_name(pg_current_wal_insert_lsn())"))
                .isEqualTo(open);

        Set<Long> shipped = load.awaitMore(20).confirmed();
        primary.ship();
        east.crash();
        west.trigger("");
        standby.awaitWritable();
        assertThat(standby.timeline()).isEqualTo(2);
        assertThat(Workload.missing(shipped, standby)).isEmpty();
        assertThat(standby.ship()).startsWith("00000002");
    }
}
