package org.walferry.e2e.roles;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Postgres;
import org.walferry.e2e.harness.Story;

/** Five nodes fail over one after another. Without tails, so that each step decides exactly who has what. */
@Story
class FollowersIT {
    @RegisterExtension
    final Lab lab = new Lab();

    private Node first;
    private Node second;
    private Node third;
    private Node fourth;
    private Node fifth;

    @Test
    @Order(1)
    void aSmartPromotionTakesWhatAnotherMemberHasAndTheOthersFollow() {
        first = node("first")
                .init(lab.initdb(lab.path("first-data"), Postgres.standard(), "--wal-segsize=1")
                        .start())
                .run();
        first.server().sql("create table notes (note text)");
        second = node("second").behindRelay().join(first).run();
        third = node("third").join(first).run();
        fourth = node("fourth").join(first).run();
        fifth = node("fifth").join(first).run();
        List.of(second, third, fourth, fifth)
                .forEach(standby -> standby.awaitStandby().server().catchUpWith(first.server()));

        second.relay().cut();
        write(first, "missed by second");
        List.of(third, fourth, fifth).forEach(standby -> awaitNote(standby, "missed by second"));
        first.crash();
        second.relay().repair();

        assertThat(second.walferry("promote").ok().out()).contains("timeline 2", "took the WAL from");
        assertThat(notes(second)).contains("missed by second");
        write(second, "on timeline 2");
        List.of(third, fourth, fifth).forEach(standby -> awaitNote(standby, "on timeline 2"));
    }

    @Test
    @Order(2)
    void afterAForkAtACutRecordAFollowerHasTheFirstCommitsOfTheNewTimeline() {
        second.awaitStatus(
                "a standby has caught up", status -> status.text("state").equals("shipping"));
        second.server().ship();
        String cut = second.server().text("select pg_walfile_name(pg_current_wal_insert_lsn())");
        second.server().sql("insert into notes values ('before the cut')");
        // Its start fills this segment, which is shipped; its end lies in the next, which is not.
        second.server().sql("select pg_logical_emit_message(true, 'cut', repeat('x', 1200000))");
        List.of(third, fourth, fifth).forEach(standby -> awaitNote(standby, "before the cut"));
        second.crash();

        third.failOver();
        assertThat(
                        third.server()
                                .text(
                                        "select pg_walfile_name(lsn::pg_lsn) from (select split_part(line, E'\\t', 2) lsn from "
                                                + "string_to_table(pg_read_file('pg_wal/00000003.history'), E'\\n') line where line like '2%') fork"))
                .as("the fork lies inside the shipped segment")
                .endsWith(cut.substring(8));
        write(third, "on timeline 3");
        List.of(fourth, fifth).forEach(standby -> awaitNote(standby, "on timeline 3"));
    }

    @Test
    @Order(3)
    void aStandbyPastTheForkSaysSoAndStillStarts() {
        fourth.stopAgent();
        write(third, "never on fourth");
        awaitNote(fifth, "never on fourth");
        third.crash();
        fourth.trigger("fast");
        fourth.run().server().awaitWritable();
        assertThat(notes(fourth)).doesNotContain("never on fourth");

        assertThat(fifth.awaitProblem("past_the_fork").get("fix").getAsString()).contains("rejoin");
        fifth.stopAgent().server().stop();
        fifth.run().awaitStandby();
        fifth.awaitProblem("past_the_fork");
        assertThat(notes(fifth)).contains("never on fourth");
    }

    private Node node(String name) {
        return lab.node(name).set("tail", "off");
    }

    private static void write(Node primary, String note) {
        primary.server().sql("insert into notes values ('" + note + "')");
        primary.server().switchWal();
    }

    private static List<String> notes(Node node) {
        return node.server().column("select note from notes");
    }

    private static void awaitNote(Node standby, String note) {
        standby.server().await("select count(*) = 1 from notes where note = '" + note + "'");
    }
}
