package org.walferry.e2e.roles;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;

@Story
class DelayedStandbyIT {
    @RegisterExtension
    final Lab lab = new Lab();

    private Node east;
    private Node west;
    private String mistake;

    @Test
    @Order(1)
    void itAcknowledgesAtOnceAndReplaysLater() {
        east = lab.primary("east");
        east.server().sql("create table notes (note text)", "select pg_create_restore_point('long ago')");
        west = delayedStandbyOf(east, "west");

        east.server().sql("insert into notes values ('good')");
        west.awaitStored(east.server().ship());
        Wait.holds("the delay", Duration.ofSeconds(1), () -> west.server().number("select count(*) from notes") == 0);
    }

    @Test
    @Order(2)
    void aTargetThatIsReplayedOrNotReceivedIsRefused() {
        mistake = east.server().text("with gone as (delete from notes) select pg_current_xact_id()");
        east.server().sql("insert into notes values ('after the mistake')");
        String end = east.server().text("select pg_current_wal_flush_lsn()");
        west.awaitStatus(
                "the tail",
                status -> east.server().is("select '%s'::pg_lsn >= '%s'".formatted(status.text("durable_lsn"), end)));
        east.crash();

        String replayed = west.server().text("select pg_last_wal_replay_lsn() - 100");
        west.walferry("promote", "--lsn", replayed).fails("replayed");
        west.walferry("promote", "--name", "never made").fails("never made");
        assertThat(west.server().inRecovery()).isTrue();
    }

    @Test
    @Order(3)
    void anExclusiveTargetInTheTailStopsJustBeforeTheMistake() {
        assertThat(west.walferry("promote", "--xid", mistake, "--exclusive")
                        .ok()
                        .out())
                .contains("Promoted (target)", "Left behind");
        assertThat(west.server().column("select note from notes")).containsExactly("good");

        // The target's lines are gone from the file, which PostgreSQL lists as errors from its next reload on.
        west.server().sql("select pg_reload_conf()");
        west.server().await("select count(*) > 0 from pg_settings where pending_restart");
        assertThat(west.walferry("check").out()).contains("archiving is set up").doesNotContain("recovery_target");
    }

    @Test
    @Order(4)
    void checkNeverAdvisesStartingTheReplacedPrimary() {
        east.walferry("check").fails("start the agent first");
        east.run().awaitProblem("replaced");
        assertThat(west.walferry("check")
                        .fails("keep clients away from this server, and run `walferry rejoin`")
                        .out())
                .doesNotContain("start it");
        east.stopAgent();
    }

    @Test
    @Order(5)
    void aPlainTriggerIgnoresTheDelay() {
        Node north = delayedStandbyOf(west, "north");
        west.server().sql("insert into notes values ('latest')");
        north.awaitStored(west.server().ship());
        west.crash();

        north.failOver();
        assertThat(north.server().column("select note from notes")).containsExactlyInAnyOrder("good", "latest");
    }

    private Node delayedStandbyOf(Node primary, String name) {
        return lab.node(name).set("apply_delay", "1h").join(primary).run().awaitStandby();
    }
}
