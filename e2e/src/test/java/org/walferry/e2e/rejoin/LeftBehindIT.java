package org.walferry.e2e.rejoin;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import java.io.IOException;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Ports;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.SmallSegments;
import org.walferry.e2e.harness.Story;

/** Failovers to a standby that lacks some of the WAL which the other nodes have. */
@Story
class LeftBehindIT {
    @RegisterExtension
    final Lab lab = new Lab();

    private Node east;
    private Node west;
    private Node north;
    private String fix;
    private String unshipped;

    @Test
    @Order(1)
    void aFollowerReportsTheCommitsInItsTailAcrossRestarts() {
        east = lab.node("east")
                .set("keep_backups", 9)
                .init(SmallSegments.start(lab, lab.path("east-data")))
                .run();
        east.walferry("backup").ok(); // Into its own archive, which then keeps the WAL that follows.
        west = lab.standby(east, "west");
        north = lab.standby(east, "north");
        SmallSegments.mark(east.server(), "shared");
        List.of(west, north).forEach(standby -> SmallSegments.awaitMark(standby.server(), "shared"));
        west.stopAgent();
        String xid = Marks.commit(east, "only in north's tail");
        Marks.awaitReceived(north, east);
        north.stopAgent();
        east.crash();
        west.run().walferry("promote", "--force").ok();

        JsonObject problem = north.run().awaitProblem("wal_left_behind");

        assertThat(problem.get("severity").getAsString()).isEqualTo("warning");
        assertThat(problem.get("message").getAsString()).contains("xid " + xid);
        fix = problem.get("fix").getAsString();
        SmallSegments.mark(west.server(), "on west");
        SmallSegments.awaitMark(north.server(), "on west");
        assertThat(north.stopAgent().status().problem("wal_left_behind")).contains(problem);
        assertThat(north.run().status().problem("wal_left_behind")).contains(problem);
    }

    @Test
    @Order(2)
    void itsFixGetsThemBackAndDismissesIt() {
        String[] quoted = fix.split("`", -1);
        Server copy = lab.serverAt(lab.path("copy-data"), north.server().postgres(), Ports.next());
        List<Object> restore = new ArrayList<>(List.of(quoted[1]
                .replace("walferry restore", "restore")
                .replace("NEW_DIRECTORY", copy.pgdata().toString())
                .split(" ", -1)));
        restore.addAll(List.of("--pg-port", copy.port()));

        north.walferry(restore.toArray()).ok();
        lab.exec("sh", "-c", quoted[3]).ok();

        assertThat(SmallSegments.marksOn(copy)).containsExactlyInAnyOrder("shared", "only in north's tail");
        assertThat(north.status().problemCodes()).doesNotContain("wal_left_behind");
        copy.kill();
    }

    @Test
    @Order(3)
    void aNewSeedLeavesNoGapInTheOldPrimarysArchive() {
        List<String> between = List.of(
                SmallSegments.mark(west.server(), "before the seed"),
                SmallSegments.mark(west.server(), "before the seed"));

        assertThat(east.run().walferry("rejoin", "--reseed").ok().out()).contains("is now a standby of west");

        between.forEach(east::awaitStored);
        west.stopAgent();
        north.stopAgent();
        east.walferry("verify").ok();
    }

    @Test
    @Order(4)
    void aGapThatThePrimaryCannotCloseIsShownUntilItsFixIsFollowed() throws IOException {
        west.run();
        north.run();
        east.stopAgent();
        String segment = SmallSegments.mark(west.server(), "only north keeps this");
        north.awaitStored(segment);
        SmallSegments.recycle(west.server(), segment);
        Files.delete(west.awaitStored(segment));
        east.walferry("rejoin", "--reseed").ok();

        JsonObject problem = east.run().awaitProblem("archive_gap");

        assertThat(problem.get("message").getAsString()).contains(segment);
        east.walferry("verify").ok();
        east.awaitStatus("no gap", status -> !status.problemCodes().contains("archive_gap"));
    }

    @Test
    @Order(5)
    void aDamagedChainMarkIsRepairedWithoutANewSeed() {
        north.stopAgent();
        lab.write(north.home().resolve("archive/chain.json"), "{\"timeline\": 2, \"fir");

        assertThat(north.run().awaitProblem("agent_cannot_start").get("fix").getAsString())
                .contains("walferry rejoin");
        assertThat(north.walferry("rejoin").ok().out()).contains("needs no rewind", "is now a standby of west");

        SmallSegments.mark(west.server(), "repaired");
        SmallSegments.awaitMark(north.server(), "repaired");
    }

    @Test
    @Order(6)
    void aCrashedStandbyPastAFastPromotionsForkIsRewoundAndReportsNothing() throws IOException {
        east.awaitStandby().server().catchUpWith(west.server());
        east.stopAgent();
        west.server().sql("create table abandoned as select generate_series(1, 20000)", "checkpoint");
        north.server().catchUpWith(west.server());
        north.server().sql("checkpoint"); // Until it has written those pages, it could still follow.
        north.crash();
        west.killAgent();
        unshipped = Marks.commit(west, "never shipped");
        west.server().kill();
        east.trigger("fast");
        east.run().server().awaitWritable();

        north.run().awaitProblem("past_the_fork");
        north.awaitStandby();
        assertThat(north.status().problemCodes()).doesNotContain("wal_left_behind");
        north.crash();

        assertIsRewound(north);
    }

    @Test
    @Order(7)
    void aReplacedPrimaryThatCrashedWhileReadOnlyIsRewoundAfterItsCommitsAreSaved() throws IOException {
        lab.write(west.server().pgdata().resolve("standby.signal"), "");
        assertThat(SmallSegments.marksOn(west.server().start())).contains("never shipped");
        west.server().kill();

        assertIsRewound(west);

        assertThat(Marks.savedBy(west)).contains(unshipped);
    }

    private void assertIsRewound(Node node) {
        String report = node.walferry("rejoin").ok().out();

        assertThat(report.contains("Set the old data directory aside"))
                .as(report)
                .isEqualTo(!node.server().postgres().has("pg_rewind"));
        node.run().awaitStandby().server().catchUpWith(east.server());
        assertThat(SmallSegments.marksOn(node.server())).isEqualTo(SmallSegments.marksOn(east.server()));
        assertThat(node.server().is("select to_regclass('abandoned') is null")).isTrue();
    }
}
