package org.walferry.e2e.roles;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Set;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Running;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;
import org.walferry.e2e.harness.Workload;

/** One pair, under writes throughout. */
@Story
class SwitchoverIT {
    @RegisterExtension
    final Lab lab = new Lab();

    private Node east;
    private Node west;
    private Workload load;

    @Test
    @Order(1)
    void differingSettingsAreRefusedAndADryRunChangesNothing() {
        east = lab.node("east").init();
        // While the file "hold" exists, a switchover stands still just after the primary has stopped.
        east.set(
                "pg_stop_command",
                "%s stop -m fast -D %s && touch %s; while [ -e %s ]; do sleep 0.05; done"
                        .formatted(
                                east.server().postgres().program("pg_ctl"),
                                east.server().pgdata(),
                                lab.path("stopped"),
                                lab.path("hold")));
        east.run();
        west = lab.node("west").set("tail", "off").join(east).run().awaitStandby();
        west.walferry("switchover").fails("tail = async", "walferry.toml");

        west.stopAgent().unset("tail").run();
        load = lab.workload(east.server()).awaitMore(10);
        load.follow(east.server(), west.server());
        west.server().catchUpWith(east.server());
        long postmaster = east.server().pid();
        assertThat(west.walferry("switchover", "--dry-run").ok().out()).contains("nothing was changed");
        assertThat(east.server().pid()).isEqualTo(postmaster);
        assertThat(east.walferry("switchover").ok().out()).contains("primary already");
    }

    @Test
    @Order(2)
    void whenTheCandidatesAgentDiesThePrimaryStaysDownUntilItKnowsAndThenRollsBack() throws IOException {
        Running command = holdSwitchoverAfterTheStop();
        west.killAgent();
        Files.delete(lab.path("hold"));
        command.finish().fails("start it again");

        assertThat(east.awaitProblem("switchover_unfinished").get("fix").getAsString())
                .contains("start the agent on west");
        assertThat(east.server().isRunning()).isFalse();
        assertThat(east.server().pgdata().resolve("standby.signal")).exists();

        west.run();
        assertRolledBack();
    }

    @Test
    @Order(3)
    void whenThePrimarysAgentDiesTheSwitchoverIsCalledOff() throws IOException {
        Running command = holdSwitchoverAfterTheStop();
        east.killAgent();
        Files.delete(lab.path("hold"));
        command.finish().fails("called off", "still a standby");

        east.run();
        assertRolledBack();
    }

    @Test
    @Order(4)
    void removingTheTriggerOfAHeldSwitchoverGivesThePrimaryBack() throws IOException {
        // pg_ctl cannot create its signal file through this link.
        Path obstacle = Files.createSymbolicLink(west.server().pgdata().resolve("promote"), lab.path("no/such/file"));

        west.walferry("switchover").fails("the promotion holds", "remove " + west.triggerFile() + " to cancel");

        assertThat(east.server().isRunning()).isFalse();
        Files.delete(west.triggerFile());
        east.server().awaitWritable();
        Files.delete(obstacle);
        assertRolledBack();
    }

    @Test
    @Order(5)
    void tenSwitchoversBackAndForthLoseNothing() {
        east.server().sql("select pg_create_physical_replication_slot('forgotten', true)");
        Node primary = east;
        Node standby = west;
        for (int timeline = 2; timeline <= 11; timeline++) {
            assertThat(standby.walferry("switchover").ok().out()).contains("timeline " + timeline);
            assertThat(standby.server().inRecovery()).isFalse();
            assertThat(primary.server().inRecovery()).isTrue();
            load.awaitMore(5);
            Node former = primary;
            primary = standby;
            standby = former;
        }
        load.close();
        assertThat(load.missingFrom(east.server())).isEmpty();
        west.server().catchUpWith(east.server());
        assertThat(load.missingFrom(west.server())).isEmpty();
        assertThat(east.status().text("state"))
                .as("no grace after a switchover")
                .isEqualTo("shipping");
        assertThat(east.server().column("select slot_name from pg_replication_slots"))
                .isEmpty();
        west.walferry("verify").ok();
    }

    private Running holdSwitchoverAfterTheStop() throws IOException {
        Files.deleteIfExists(lab.path("stopped"));
        lab.write(lab.path("hold"), "");
        Running command = west.begin("switchover");
        Wait.until("the primary to stop", () -> Files.exists(lab.path("stopped")));
        return command;
    }

    private void assertRolledBack() {
        east.server().awaitWritable();
        load.awaitMore(5);
        assertThat(east.server().timeline()).isEqualTo(1);
        assertThat(west.server().inRecovery()).isTrue();
        Set<Long> confirmed = load.confirmed();
        west.server().catchUpWith(east.server());
        assertThat(Workload.missing(confirmed, west.server())).isEmpty();
    }
}
