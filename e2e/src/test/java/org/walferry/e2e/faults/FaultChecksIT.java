package org.walferry.e2e.faults;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.github.luben.zstd.Zstd;
import com.github.luben.zstd.ZstdInputStream;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Collections;
import java.util.Set;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.core.settings.TailMode;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;

/** A fault run that passes says little unless its checks can fail, so here each promise is broken behind its back. */
@Story
class FaultChecksIT {
    @RegisterExtension
    final Lab lab = new Lab();

    private Cluster cluster;

    @BeforeAll
    void settleASoundCluster() throws IOException {
        cluster = new Cluster(lab, TailMode.ASYNC, 1, new Figures(1));
        cluster.settle();
    }

    @AfterAll
    void stopWatching() {
        cluster.close();
    }

    @Test
    @Order(1)
    void aCopyWithOneOtherByteIsNoticed() throws IOException {
        String segment = replayedSegment();
        Site standby = cluster.standbys().get(0);
        byte[] stored = Files.readAllBytes(standby.stored(segment));
        byte[] wal = new ZstdInputStream(new ByteArrayInputStream(stored)).readAllBytes();
        wal[wal.length / 2] ^= 1;
        Files.write(standby.stored(segment), Zstd.compress(wal));

        assertThatThrownBy(cluster::settle)
                .hasMessageContaining(segment + " on " + standby + " is what PostgreSQL wrote");

        Files.write(standby.stored(segment), stored);
    }

    @Test
    @Order(2)
    void aFileThatNoStandbyHasAnyMoreIsNoticed() throws IOException {
        String segment = replayedSegment();
        for (Site standby : cluster.standbys()) {
            Files.delete(standby.stored(segment));
        }

        assertThatThrownBy(cluster::settle).hasMessageContaining("the copies of " + segment);
    }

    @Test
    @Order(3)
    void shippingThatDoesNotResumeIsNoticed() {
        cluster.standbys().forEach(standby -> standby.node().relay().cut());

        assertThatThrownBy(() -> cluster.awaitShipping(Duration.ofSeconds(1))).hasMessageContaining("to be archived");

        cluster.standbys().forEach(standby -> standby.node().relay().repair());
    }

    @Test
    @Order(4)
    void aLostShippedCommitIsNoticed() {
        Server primary = cluster.primary().server();
        Set<Long> shipped = cluster.commits().workload().confirmed();
        String segment = replayedSegment();
        assertThat(cluster.commits().accountForFailover(primary, TailMode.ASYNC, segment))
                .isZero();

        primary.sql("delete from ledger where id = " + Collections.max(shipped));

        assertThatThrownBy(() -> cluster.commits().accountForFailover(primary, TailMode.ASYNC, segment))
                .hasMessageContaining("the commits lost with tail = ASYNC");
        assertThatThrownBy(() -> cluster.commits().requireOn(primary, shipped))
                .hasMessageContaining("the commits missing from");
    }

    @Test
    @Order(5)
    void aFailbackThatLacksAnEarlierCommitIsNoticed() {
        Set<Long> confirmed = cluster.commits().workload().confirmed(); // The last step has deleted one.

        assertThatThrownBy(() ->
                        cluster.commits().accountForFailback(cluster.primary().server(), confirmed, Set.of()))
                .hasMessageContaining("the commits lost by the failback");
    }

    @Test
    @Order(6)
    void aPromotionThatTheRunDidNotOrderIsNoticed() {
        Site stray = cluster.standbys().get(0);
        cluster.writers().excuse(stray);
        stray.node().trigger("");
        stray.server().awaitWritable();
        cluster.await("no alarm while it has an excuse", () -> {});

        cluster.writers().endExcuse(stray);

        awaitAlarm("the writable servers");
    }

    @Test
    @Order(7)
    void anAcknowledgementWithoutACopyIsNoticed() throws IOException {
        cluster.standbys().forEach(standby -> standby.node().relay().cut());
        cluster.primary().node().killAgent();
        Server primary = cluster.primary().server();
        String segment = cluster.commits().closeSegment(primary);
        Path ready = primary.pgdata().resolve("pg_wal/archive_status/" + segment + ".ready");

        Files.move(ready, ready.resolveSibling(segment + ".done"));

        awaitAlarm("the copies of " + segment + " when east was told that it is archived");
    }

    /** One that no agent reads again, and so none repairs. */
    private String replayedSegment() {
        String segment = cluster.commits().closeSegment(cluster.primary().server());
        cluster.awaitShipping(Wait.LIMIT);
        return segment;
    }

    /** The background checks fail the run at its next wait. */
    private void awaitAlarm(String words) {
        Wait.untilAsserted(
                "the run to fail",
                () -> assertThatThrownBy(() -> cluster.await("nothing", () -> {}))
                        .hasMessageContaining(words));
    }
}
