package org.walferry.e2e.promotion;

import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.e2e.harness.SmallSegments.awaitMark;
import static org.walferry.e2e.harness.SmallSegments.mark;
import static org.walferry.e2e.harness.SmallSegments.marksOn;

import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.LiveStatus;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.SmallSegments;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;

/** A standby promotes that was away while the cluster changed. Each promoted node is the next step's primary. */
@Story
class MissedNewsIT {
    @RegisterExtension
    final Lab lab = new Lab();

    private Node second;
    private Node third;
    private Node fourth;
    private Node sixth;

    @Test
    @Order(1)
    void itTakesTheWalOfAMemberItNeverKnewAndKeepsARemovedOneOut() {
        Node first = node("first")
                .init(SmallSegments.start(lab, lab.path("first-data")))
                .run();
        second = node("second").join(first).run().awaitStandby();
        Node vault = node("vault").joinArchiveOnly(first).run();
        Wait.until(
                "vault to be seeded",
                () -> LiveStatus.ask(vault).orElseThrow().state().equals("storing"));
        second.server().catchUpWith(first.server());
        second.awaitStatus("vault", status -> status.member("vault").isPresent());
        second.stopAgent();
        third = node("third").join(first).run().awaitStandby();
        first.walferry("remove", "vault").ok();
        commitAndCrash(first, third);

        assertThat(second.run().walferry("promote").ok().out()).contains("from third");

        assertKeptAndFollowed(second, first, third);
        vault.awaitProblem("removed");
        assertThat(second.status().member("vault")).isEmpty();
        vault.stopAgent();
    }

    @Test
    @Order(2)
    void soDoesATriggerThatIsThereWhenItsAgentStarts() {
        third.server().catchUpWith(second.server());
        third.stopAgent();
        fourth = node("fourth").join(second).run().awaitStandby();
        commitAndCrash(second, fourth);

        third.trigger("");
        third.run().server().awaitWritable();

        assertKeptAndFollowed(third, second, fourth);
    }

    @Test
    @Order(3)
    void itOpensAboveATimelineWhoseHistoryNeverCame() {
        Node fifth = node("fifth").behindRelay().join(third).run().awaitStandby();
        sixth = node("sixth")
                .set("apply_delay", "1h")
                .behindRelay()
                .join(third)
                .run()
                .awaitStandby();
        third.server().sql("insert into marks values ('good')", "select pg_create_restore_point('good')");
        sixth.awaitStored(mark(third.server(), "bad"));
        third.crash();
        fifth.relay().cut();
        sixth.relay().cut();
        fourth.failOver();
        awaitTermThenCrash(fourth, fifth);
        fifth.relay().repair();

        assertThat(fifth.walferry("promote").ok().out()).contains("timeline 5");

        assertThat(fifth.stored("00000004.history")).isEmpty();
        assertThat(fifth.server().pgdata().resolve("pg_wal/00000004.history")).doesNotExist();
        awaitTermThenCrash(fifth, sixth);
    }

    @Test
    @Order(4)
    void alsoAtATarget() {
        assertThat(sixth.walferry("promote", "--name", "good").ok().out()).contains("timeline 6");

        assertThat(marksOn(sixth.server())).contains("good").doesNotContain("bad");
        assertThat(sixth.stored("00000005.history")).isEmpty();
        assertThat(sixth.server().pgdata().resolve("pg_wal/00000005.history")).doesNotExist();
    }

    private Node node(String name) {
        return lab.node(name).set("tail", "sync");
    }

    /** The standby cannot be called, so it learns of the term only through its own calls. */
    private static void awaitTermThenCrash(Node primary, Node standby) {
        Wait.until(
                "the news",
                () -> LiveStatus.ask(standby).orElseThrow().primary().equals(primary.name()));
        primary.crash();
    }

    private static void commitAndCrash(Node primary, Node confirming) {
        primary.server().await("select current_setting('synchronous_standby_names') = 'walferry'");
        for (int i = 0; i < 50; i++) {
            primary.server().sql("insert into marks values ('" + primary.name() + "')");
        }
        Wait.until(
                "the member list",
                () -> LiveStatus.ask(confirming).orElseThrow().members().stream()
                        .noneMatch(member -> member.name().equals("vault")));
        primary.crash();
    }

    private static void assertKeptAndFollowed(Node promoted, Node lost, Node follower) {
        assertThat(marksOn(promoted.server())).filteredOn(lost.name()::equals).hasSize(50);
        mark(promoted.server(), "after " + lost.name());
        awaitMark(follower.server(), "after " + lost.name());
    }
}
