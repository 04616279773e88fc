package org.walferry.e2e.compatibility;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Path;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Distribution;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.SmallSegments;
import org.walferry.e2e.harness.Snapshots;
import org.walferry.e2e.harness.Story;

/** A primary comes back from a snapshot while one of the pair runs the last release. The other keeps the tail safe. */
@Story
class MixedSnapshotIT {
    @RegisterExtension
    final Lab lab = new Lab().asShipped();

    private final Snapshots snapshots = new Snapshots(lab);
    private Path released;
    private Node east;
    private Node west;
    private String contested;

    @Test
    @Order(1)
    void aNewPrimarySendsAnOldStandbyNothing() throws IOException {
        released = LastRelease.installIn(lab);
        east = node("east")
                .init(SmallSegments.start(lab, lab.path("east-data")))
                .run();
        west = node("west").join(east).run().awaitStandby();
        SmallSegments.awaitProtection(east);
        snapshots.take(east);
        east.server().sql("insert into marks select 'confirmed' from generate_series(1, 5000)");
        contested = east.server().text("select pg_walfile_name(pg_current_wal_lsn())");
        comeBackAndFinishTheSegment();

        east.installed(Distribution.launcher()).run();

        assertThat(east.awaitProblem("primary_behind_standby").toString()).contains(contested);
        west.awaitProblem("primary_behind_standby");
        assertThat(west.stored(contested)).isEmpty();
    }

    @Test
    @Order(2)
    void aNewStandbyRefusesTheSegmentOfAnOldPrimaryAndIsPromotedWithEveryRow() {
        comeBackAndFinishTheSegment();
        west.stopAgent().installed(Distribution.launcher()).run();

        east.installed(released).run();

        assertThat(east.awaitProblem("shipping_stalled").toString()).contains("refused " + contested, "snapshot");
        assertThat(west.stored(contested)).isEmpty();
        east.crash();
        west.walferry("promote", "--force").ok();
        assertThat(SmallSegments.marksOn(west.server())).hasSize(5000).containsOnly("confirmed");
    }

    private void comeBackAndFinishTheSegment() {
        snapshots.rollBack(east);
        Server server = east.server().start();
        server.sql("set synchronous_commit = local", "insert into marks values ('impostor')");
        assertThat(server.switchWal()).isEqualTo(contested);
    }

    private Node node(String name) {
        return lab.node(name).installed(released).set("tail", "sync");
    }
}
