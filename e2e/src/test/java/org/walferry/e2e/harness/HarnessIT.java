package org.walferry.e2e.harness;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.nio.file.Path;
import java.time.Duration;
import org.junit.jupiter.api.Test;

/** The other tests are only as good as these tools, so each must be able to show a fault. */
class HarnessIT {
    @Test
    void faultsAreRealLossIsSeenAndNothingIsLeft() {
        Path dir;
        long postmaster;
        try (Lab lab = new Lab()) {
            dir = lab.dir();
            Server server = lab.server("one", Postgres.standard()).start();
            Relay relay = lab.relay(server.port());
            Workload workload = lab.workload(lab.serverAt(server.pgdata(), server.postgres(), relay.port()))
                    .awaitMore(10);

            relay.stall();
            int inFlight = workload.count() + 2;
            Wait.holds("no commits", Duration.ofMillis(200), () -> workload.count() <= inFlight);
            relay.repair();
            workload.awaitMore(10);

            int connections = relay.connections();
            relay.cut();
            Wait.until("the clients to dial again", () -> relay.connections() > connections);
            relay.repair();
            workload.awaitMore(10).close();
            assertThat(relay.bytesIn()).isPositive();

            server.kill();
            assertThat(server.isRunning()).isFalse();
            assertThat(workload.missingFrom(server.start())).isEmpty();
            long lost = workload.confirmed().iterator().next();
            server.sql("delete from ledger where id = " + lost);
            assertThat(workload.missingFrom(server)).containsExactly(lost);

            String before = server.switchWal();
            assertThat(server.switchWal()).isGreaterThan(before);
            postmaster = server.pid();
        }
        assertThat(Processes.isAlive(postmaster)).isFalse();
        assertThat(dir).doesNotExist();
    }

    @Test
    void aConditionThatBreaksOnceDoesNotHold() {
        int[] looks = {0};
        assertThatThrownBy(() -> Wait.holds("the condition", Duration.ofSeconds(1), () -> ++looks[0] != 4))
                .hasMessageContaining("did not hold");
    }
}
