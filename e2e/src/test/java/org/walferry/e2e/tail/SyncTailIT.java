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
import org.walferry.e2e.harness.Postgres;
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
    void aCutLinkBlocksCommitsUntilItIsRepaired() {
        west.relay().cut();
        CompletableFuture<Void> commit = waitingCommit();
        Tails.awaitDurable(vault, primary);
        Wait.holds("the commit waits", A_WHILE, () -> !commit.isDone());
        west.relay().repair();
        assertThat(commit).succeedsWithin(Wait.LIMIT);
        Tails.awaitStatus(
                east,
                "no complaint",
                status -> Tails.problem(status, "commits_waiting").isEmpty());
    }

    @Test
    @Order(4)
    void anExemptRoleOrSubscriptionIsAWarningWithACure() {
        Server publisher = lab.server("publisher", Postgres.standard())
                .configure("wal_level = logical")
                .start();
        publisher.sql("create table orders (n int)", "create publication orders for table orders");
        String subscribe = "create subscription %s connection 'host=127.0.0.1 port=" + publisher.port()
                + " dbname=postgres user=" + publisher.text("select current_user") + "' publication orders with (%s)";
        primary.sql(
                "create role batch",
                "alter role batch set synchronous_commit = off",
                "create table orders (n int)",
                subscribe.formatted("idle", "connect = false"),
                subscribe.formatted("\"Feed\"", "copy_data = false, slot_name = feed"));
        String[] places = {"subscription \"Feed\" in the database postgres", "ALTER ROLE batch"};
        String[] cures = {
            "ALTER SUBSCRIPTION \"Feed\" SET (synchronous_commit = on)", "ALTER ROLE batch RESET synchronous_commit"
        };

        Wait.untilAsserted("the warning", () -> {
            Problem exempt = Tails.awaitProblem(east, "sync_not_in_force");
            assertThat(exempt.severity()).isEqualTo(Problem.Severity.WARNING);
            assertThat(exempt.message()).contains(places).doesNotContain("idle");
            assertThat(exempt.fix()).contains(cures);
        });
        // For a few seconds more, west may pass on what the first heartbeat after the cut told of waiting commits.
        Wait.untilAsserted(
                "a check without faults",
                () -> assertThat(west.awaitStandby().walferry("check").ok().out())
                        .contains(places));
        assertThat(west.walferry("check", "--ignore", "synchronous_commit").ok().out())
                .doesNotContain(places);

        primary.sql(cures);
        Tails.awaitStatus(
                east,
                "no warning",
                status -> Tails.problem(status, "sync_not_in_force").isEmpty());
        west.relay().cut();
        publisher.sql("insert into orders values (1)");
        primary.await(
                "select count(*) = 1 from pg_stat_activity where wait_event = 'SyncRep' and backend_type like 'logical%'");
        west.relay().repair();
        primary.await("select count(*) = 1 from orders");
        primary.sql("drop subscription \"Feed\"");
        publisher.stop();
    }

    @Test
    @Order(5)
    void aServerThatDoesNotWaitIsReported() {
        primary.set("synchronous_commit", "local");
        assertThat(Tails.awaitProblem(east, "sync_not_in_force").message()).contains("synchronous_commit");
        primary.set("synchronous_commit", "on").await("select current_setting('synchronous_commit') = 'on'");
    }

    @Test
    @Order(6)
    void aShutdownEndsThoughItsLastWalIsNeverConfirmed() {
        west.relay().cut();
        primary.stop().start();
        assertThat(primary.log()).contains("database system is shut down").doesNotContain("not properly shut down");
    }

    @Test
    @Order(7)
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
    @Order(8)
    void anotherSynchronousStandbyIsNotDisplaced() {
        primary.set("synchronous_standby_names", "theirs").await("select " + NAMES + " = 'theirs'");
        east.stopAgent().set("tail", "sync").run();

        assertThat(Tails.awaitProblem(east, "sync_not_in_force").message()).contains("theirs");
        east.walferry("check", "--ignore", "synchronous_commit").fails("tail = sync is not in force");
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
