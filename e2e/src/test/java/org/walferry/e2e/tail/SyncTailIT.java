package org.walferry.e2e.tail;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.core.Problem;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;

/** {@code tail = sync} while the primary lives: when commits wait, and how they are released. */
@Story
class SyncTailIT {
    private static final Duration A_WHILE = Duration.ofMillis(700);
    private static final String NAMES = "current_setting('synchronous_standby_names')";

    @RegisterExtension
    final Lab lab = new Lab();

    private Node east;
    private Node west;
    private Node vault;
    private Server primary;

    @Test
    @Order(1)
    void commitsWaitOnlyOnceTheFirstStandbyIsSeeded() {
        east = lab.node("east")
                .set("tail", "sync")
                .set("required_copies", 2)
                .init()
                .run();
        primary = east.server();
        primary.sql("create table notes (note text)");
        assertThat(Tails.awaitProblem(east, "no_standby_yet").message()).contains("commits do not wait");

        west = lab.node("west").behindRelay().join(east).run();
        primary.await("select " + NAMES + " = 'walferry'");
        assertThat(primary.column("select slot_name from pg_replication_slots")).isEmpty();
    }

    @Test
    @Order(2)
    void aCommitWaitsForRequiredCopiesAndASeedingStandbyIsNone() {
        CompletableFuture<Void> commit = waitingCommit();
        Tails.awaitDurable(west, primary);
        Problem waiting = Tails.awaitProblem(east, "commits_waiting");
        assertThat(waiting.severity()).isEqualTo(Problem.Severity.CRITICAL);
        assertThat(waiting.message()).contains("fewer than 2 standbys");
        assertThat(waiting.fix()).contains("tail = async");

        // The newcomer's WAL starts after this commit, so only its base backup will hold it.
        primary.sql("select pg_switch_wal()");
        vault = lab.node("vault").behindRelay().joinArchiveOnly(east);
        vault.relay().slow(100_000);
        Tails.awaitStatus(vault.run(), "seeding", status -> status.state().equals("seeding"));
        Wait.holds("the commit waits", A_WHILE, () -> !commit.isDone());
        vault.relay().slow(0);
        assertThat(commit).succeedsWithin(Wait.LIMIT);
    }

    @Test
    @Order(3)
    void aCutLinkHoldsCommitsUntilItIsMended() {
        west.relay().cut();
        CompletableFuture<Void> commit = waitingCommit();
        Tails.awaitDurable(vault, primary);
        Wait.holds("the commit waits", A_WHILE, () -> !commit.isDone());
        west.relay().mend();
        assertThat(commit).succeedsWithin(Wait.LIMIT);
        Tails.awaitStatus(
                east,
                "no complaint",
                status -> Tails.problem(status, "commits_waiting").isEmpty());
    }

    @Test
    @Order(4)
    void aServerThatDoesNotWaitIsReported() {
        primary.set("synchronous_commit", "local");
        assertThat(Tails.awaitProblem(east, "sync_not_in_force").message()).contains("synchronous_commit");
        primary.set("synchronous_commit", "on").await("select current_setting('synchronous_commit') = 'on'");
    }

    @Test
    @Order(5)
    void aShutdownEndsThoughItsLastWalIsNeverConfirmed() {
        west.relay().cut();
        primary.stop().start();
        assertThat(primary.log()).contains("database system is shut down").doesNotContain("not properly shut down");
    }

    @Test
    @Order(6)
    void theAgentsAbsenceIsNoFallbackAndAsyncReleasesCommits() {
        east.killAgent();
        CompletableFuture<Void> commit = waitingCommit();
        assertThat(east.status().problem("commits_waiting").orElseThrow().toString())
                .contains("the agent is not running", "tail = async");
        assertThat(commit).isNotDone();

        east.set("tail", "async").run();
        assertThat(commit).succeedsWithin(Wait.LIMIT);
        assertThat(primary.text("select " + NAMES)).isEmpty();
    }

    @Test
    @Order(7)
    void anotherSynchronousStandbyIsNotDisplaced() {
        primary.set("synchronous_standby_names", "theirs").await("select " + NAMES + " = 'theirs'");
        east.stopAgent().set("tail", "sync").run();

        assertThat(Tails.awaitProblem(east, "sync_not_in_force").message()).contains("theirs");
        Wait.holds(
                "their entry stays",
                A_WHILE,
                () -> primary.text("select " + NAMES).equals("theirs"));
    }

    private CompletableFuture<Void> waitingCommit() {
        CompletableFuture<Void> commit =
                CompletableFuture.runAsync(() -> primary.sql("insert into notes values ('waiting')"));
        primary.await(
                "select count(*) = 1 from pg_stat_activity where wait_event = 'SyncRep' and query like 'insert%'");
        return commit;
    }
}
