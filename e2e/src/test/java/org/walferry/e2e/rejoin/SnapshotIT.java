package org.walferry.e2e.rejoin;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.core.wal.Lsn;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.SmallSegments;
import org.walferry.e2e.harness.Snapshots;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;

/** A primary's host comes back from a snapshot that was taken within the segment which its standby has as a tail. */
@Story
class SnapshotIT {
    private static final String BEHIND = "primary_behind_standby";

    @RegisterExtension
    final Lab lab = new Lab();

    private final Snapshots snapshots = new Snapshots(lab);
    private Node east;
    private Node west;
    private String contested;
    private byte[] tail;
    private String impostor;

    @Test
    @Order(1)
    void aStandbyBeyondThePrimarysEndGetsNothingAndConfirmsNothing() throws IOException {
        east = lab.node("east")
                .set("tail", "sync")
                .init(SmallSegments.start(lab, lab.path("east-data")))
                .run();
        west = lab.node("west").set("tail", "sync").join(east).run().awaitStandby();
        SmallSegments.awaitProtection(east);
        snapshots.take(east);
        east.server().sql("insert into marks select 'confirmed' from generate_series(1, 5000)");
        contested = east.server().text("select pg_walfile_name(pg_current_wal_lsn())");
        snapshots.rollBack(east);
        tail = Files.readAllBytes(tailOf(west));

        east.server().start();
        east.run();

        for (Node node : List.of(east, west)) {
            JsonObject problem = node.awaitProblem(BEHIND);
            assertThat(problem.get("severity").getAsString()).isEqualTo("critical");
            assertThat(problem.get("fix").getAsString())
                    .contains("`walferry promote` on west", "`walferry rejoin` on west");
        }
        west.walferry("switchover").exits(1);
        assertThat(east.server().switchWal()).isEqualTo(contested);
        assertNothingIsConfirmed();
    }

    @Test
    @Order(2)
    void norIfThePrimaryHasWrittenPastItAndFinishedTheSegmentBeforeItsAgentRuns() throws IOException {
        snapshots.rollBack(east);
        east.server().start().set("synchronous_commit", "local");
        east.server().await("select current_setting('synchronous_commit') = 'local'");
        impostor = Marks.commit(east, "impostor");
        east.server().writeWal(3);
        east.server().set("synchronous_commit", "on");
        east.server().await("select current_setting('synchronous_commit') = 'on'");

        east.run();

        assertThat(east.awaitProblem(BEHIND).get("message").getAsString()).contains(contested);
        assertNothingIsConfirmed();
    }

    @Test
    @Order(3)
    void promotingTheStandbyKeepsItsDataAndTheOldPrimaryIsNotRewound() throws IOException {
        east.crash();
        west.walferry("promote").ok();
        assertThat(SmallSegments.marksOn(west.server())).hasSize(5000).containsOnly("confirmed");

        String report = east.run().walferry("rejoin").ok().out();

        assertThat(report)
                .contains("differs from west's", "Set the old data directory aside", "is now a standby of west")
                .doesNotContain("pg_rewind");
        assertThat(Marks.savedBy(east)).contains(impostor);
        assertFollows(east, west);
    }

    @Test
    @Order(4)
    void rejoinKeepsThePrimarysDataAndSavesTheStandbysWithItsTailAndBackup() throws IOException {
        SmallSegments.awaitProtection(west);
        snapshots.take(west);
        String inSegment = Marks.commit(west, "in a segment");
        west.walferry("backup").ok();
        String inTail = Marks.commit(west, "in the tail");
        snapshots.rollBack(west);
        west.server().start();
        west.run();
        east.awaitProblem(BEHIND);

        String report = east.walferry("rejoin").ok().out();

        assertThat(report).contains("differs from west's", "is now a standby of west");
        assertThat(Marks.savedBy(east)).contains(inSegment, inTail);
        try (Stream<Path> aside = Files.walk(east.home().resolve("archive/aside"))) {
            assertThat(aside).anyMatch(file -> file.toString().matches(".*/differing-.*/backup.json"));
        }
        assertFollows(east, west);
        assertThat(west.status().problemCodes()).doesNotContain(BEHIND);
        assertThat(east.status().problemCodes()).doesNotContain(BEHIND);
    }

    @Test
    @Order(5)
    void aDataDirectoryThatIsRolledBackUnderARunningAgentIsNoticedToo() {
        snapshots.take(west);
        west.server().sql("insert into marks select 'confirmed' from generate_series(1, 5000)");
        String archived = SmallSegments.mark(west.server(), "archived");
        west.server().awaitArchived(archived);
        snapshots.rollBackData(west.server());

        west.server().start();

        assertACommitWaits(west.server());
        west.awaitProblem("primary_rolled_back");
        west.awaitProblem(BEHIND);
        assertThat(west.stored(archived)).isEmpty();
        assertThat(west.home().resolve("archive/aside"))
                .isDirectoryContaining("glob:**/rolled-back-*" + archived + "*");

        assertThat(east.walferry("rejoin").ok().out()).contains("differs from west's");
        assertFollows(east, west);
    }

    @Test
    @Order(6)
    void aStandbyThatWasAwayForThatGetsWhatItConfirms() {
        west.server().stop();
        east.stopAgent();
        snapshots.takeData(west.server());
        west.server()
                .start()
                .sql("set synchronous_commit = local", "insert into marks select 'gone' from generate_series(1, 3000)");
        Lsn flushed = Lsn.parse(west.server().text("select pg_current_wal_flush_lsn()"));
        Wait.until(
                "the agent to know of it",
                () -> !Lsn.parse(west.status().text("written_lsn")).isBefore(flushed));
        snapshots.rollBackData(west.server());
        int logged = west.log().length();
        west.server().start();
        Wait.until("a new agent", () -> west.log().substring(logged).contains("running as the primary agent"));
        east.run();

        west.server().sql("insert into marks values ('after the rollback')");
        west.crash();
        east.walferry("promote").ok();

        assertThat(SmallSegments.marksOn(east.server()))
                .contains("after the rollback")
                .doesNotContain("gone");
    }

    @Test
    @Order(7)
    void anArchiveThatIsSharedUpToTheForkDoesNotVouchForTheDataDirectory() {
        west.run().walferry("rejoin").ok();
        SmallSegments.awaitProtection(east);
        snapshots.take(east);
        for (int segments = 0; segments < 3; segments++) {
            east.server().awaitArchived(SmallSegments.mark(east.server(), "shared"));
        }
        east.killAgent();
        snapshots.rollBackData(east.server());
        east.server()
                .start()
                .sql("set synchronous_commit = local", "insert into marks values ('impostor')", "checkpoint");
        east.server().kill();
        west.walferry("promote").ok();

        assertThat(east.run().walferry("rejoin").ok().out())
                .contains("differs from west's", "Set the old data directory aside");
        assertFollows(east, west);
    }

    @Test
    @Order(8)
    void aStandbyThatGetsBackItsDataDirectoryAsAPrimaryIsStopped() {
        snapshots.rollBackData(east.server());

        // It may be stopped again before pg_ctl has seen it run.
        east.server().pgCtl("start", "-l", lab.path("second-writer.log").toString());

        Wait.until("the agent to notice", () -> east.log().contains("it accepts writes and this node is a standby"));
        Wait.until("the server to stop", () -> !east.server().isRunning());
        east.awaitStatus("the way on", status -> status.json().toString().contains("a standby no more"));
        east.walferry("rejoin", "--reseed").ok();
        assertFollows(east, west);
    }

    private static void assertACommitWaits(Server primary) {
        CompletableFuture<Void> commit = CompletableFuture.runAsync(
                () -> primary.sql("insert into marks values ('never confirmed')"), task -> new Thread(task).start());
        primary.await("select count(*) > 0 from pg_stat_activity where wait_event = 'SyncRep'");
        Wait.holds("no confirmation", Duration.ofSeconds(2), () -> !commit.isDone());
    }

    private void assertNothingIsConfirmed() {
        assertACommitWaits(east.server());
        assertThat(east.server().hasArchived(contested)).isFalse();
        assertThat(west.stored(contested)).isEmpty();
        assertThat(tailOf(west).getParent().toFile().list()).hasSize(1);
        assertThat(tailOf(west)).hasBinaryContent(tail);
    }

    /** Its archive takes the primary's segments under every name that it had, and ends up whole. */
    private void assertFollows(Node standby, Node primary) {
        for (int segments = 0; segments < 5; segments++) {
            SmallSegments.mark(primary.server(), "afterwards");
        }
        standby.server().catchUpWith(primary.server());
        assertThat(SmallSegments.marksOn(standby.server())).isEqualTo(SmallSegments.marksOn(primary.server()));
        standby.walferry("verify").ok();
    }

    private Path tailOf(Node node) {
        return node.home().resolve("archive/tail/" + contested + ".tail");
    }
}
