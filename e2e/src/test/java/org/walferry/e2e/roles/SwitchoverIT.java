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
    private Path other;

    @Test
    @Order(1)
    void differingSettingsAreRefusedAndADryRunChangesNothing() {
        east = lab.node("east").init();
        // While the file "hold" exists, a switchover stands still just after the primary has stopped; while "slow"
        // does, just before.
        east.set(
                "pg_stop_command",
                "echo $$ > %s; while [ -e %s ]; do sleep 0.05; done; %s stop -m fast -D %s && touch %s; while [ -e %s ]; do sleep 0.05; done"
                        .formatted(
                                lab.path("stopper"),
                                lab.path("slow"),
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
    void removingTheTriggerOfABlockedSwitchoverGivesThePrimaryBack() throws IOException {
        // pg_ctl cannot create its signal file through this link.
        Path obstacle = Files.createSymbolicLink(west.server().pgdata().resolve("promote"), lab.path("no/such/file"));

        west.walferry("switchover").fails("the promotion is blocked", "remove " + west.triggerFile() + " to cancel");

        assertThat(east.server().isRunning()).isFalse();
        Files.delete(west.triggerFile());
        east.server().awaitWritable();
        Files.delete(obstacle);
        assertRolledBack();
    }

    @Test
    @Order(5)
    void aSlowStopCommandEndsWithItsAgent() throws IOException {
        long postmaster = east.server().pid();
        Running command = beginSlowSwitchover();
        long stopper = awaitStopCommand();

        east.stopAgent();

        awaitEndOf(stopper);
        command.finish().fails("called off");
        east.run();
        assertNeverStopped(postmaster);
    }

    @Test
    @Order(6)
    void theStopCommandOfAKilledAgentIsEndedByTheNext() throws IOException {
        long postmaster = east.server().pid();
        Running command = beginSlowSwitchover();
        long stopper = awaitStopCommand();

        east.killAgent();
        command.finish().fails("called off");
        assertThat(hasEnded(stopper)).isFalse();
        east.run();

        awaitEndOf(stopper);
        assertNeverStopped(postmaster);
    }

    @Test
    @Order(7)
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

    @Test
    @Order(8)
    void aToolChainedAfterTheSeedMovesOverAndMayFailOnce() throws IOException {
        other = lab.directory("other");
        Path tool = lab.write(lab.path("tool"), """
                cd %s
                touch tool-called
                while [ -e tool-waits ]; do sleep 0.05; done
                ! rm tool-fails-once 2>/dev/null && [ ! -e tool-is-down ] && cp "$1" "other/$2"
                """.formatted(lab.dir()));
        String chain = " && KEY=hunter2 sh " + tool + " \"$PWD/%p\" %f";
        east.server().set("archive_command", east.server().text("show archive_command") + chain);
        east.server().await("select current_setting('archive_command') like '%hunter2%'");
        assertThat(west.walferry("switchover", "--dry-run").ok().out())
                .contains("A switchover gives it the primary's")
                .doesNotContain("hunter2");
        assertThat(Files.readString(west.server().pgdata().resolve("postgresql.auto.conf")))
                .doesNotContain("hunter2");

        String last = switchOverUnreached(east, west, "tool-fails-once");

        assertThat(lab.path("tool-fails-once")).doesNotExist();
        assertThat(other.resolve(last)).as("taken at the second try").exists();
        assertThat(east.log() + west.log()).doesNotContain("before it had taken", "hunter2");
        assertThat(west.server().text("show archive_command"))
                .contains(west.home().toString())
                .endsWith(chain);
    }

    @Test
    @Order(9)
    void anOldPrimaryThatBootsBeforeTheNewOneReachesItFollowsAllTheSame() {
        boot(east);

        assertFollows(east, west);
        assertThat(other.resolve(west.server().ship()))
                .as("the new primary feeds the tool")
                .exists();
    }

    @Test
    @Order(10)
    void aToolThatStaysDownIsToldWhatItLacks() throws IOException {
        assertThat(east.walferry("switchover", "--dry-run").ok().out()).doesNotContain("A switchover gives it");

        String last = switchOverUnreached(west, east, "tool-is-down");
        Files.delete(lab.path("tool-is-down"));

        assertThat(other.resolve(last)).doesNotExist();
        assertThat(west.log()).containsPattern("before it had taken .*" + last);
    }

    @Test
    @Order(11)
    void anOldPrimaryThatCrashesBeforeTheNewOneReachesItFollowsAllTheSame() {
        boot(west);
        west.server().kill();

        assertFollows(west, east);
    }

    @Test
    @Order(12)
    void aToolThatOnlyTheStandbyRunsIsAWarning() {
        String hook = east.server().text("show archive_command").replaceFirst(" && KEY=.*", "");
        east.server().set("archive_command", hook);

        Wait.untilAsserted(
                "a warning",
                () -> assertThat(east.walferry("check").text())
                        .contains("runs another tool beside the hook and the primary's does not")
                        .doesNotContain("hunter2"));
    }

    /**
     * The tool meets the fault once the old primary knows that it is replaced, and by the time that is a standby the new
     * primary's agent is down. Returns the old primary's last whole segment.
     */
    private String switchOverUnreached(Node from, Node to, String fault) throws IOException {
        from.server().sql("select pg_create_physical_replication_slot('forgotten', true)");
        from.server().ship();
        Files.delete(lab.path("tool-called"));
        lab.write(lab.path("tool-waits"), "");
        from.server().sql("create table last_on_" + from.name() + " ()");
        String last = from.server().text("select pg_walfile_name(pg_current_wal_lsn())");

        Running command = to.begin("switchover");
        Wait.until("the hook to pass the last segment", () -> Files.exists(lab.path("tool-called")));
        from.awaitStatus("its successor", status -> status.text("primary").equals(to.name()));
        to.awaitStatus("the new role", status -> status.text("role").equals("primary"));
        to.stopAgent();
        assertThat(command.kill().text()).doesNotContain("hunter2");
        lab.write(lab.path(fault), "");
        Files.delete(lab.path("tool-waits"));
        from.awaitStatus(
                "a standby with no primary",
                status -> status.text("state").equals("waiting")
                        && status.text("role").equals("standby"));
        return last;
    }

    /** As a service manager would, with no word to the agent. */
    private static void boot(Node node) {
        node.killAgent().server().start().await("select pg_is_in_recovery()");
    }

    private static void assertFollows(Node standby, Node primary) {
        primary.run();
        standby.run().awaitStandby().server().catchUpWith(primary.server());
        assertThat(standby.server().column("select slot_name from pg_replication_slots"))
                .isEmpty();
        assertThat(standby.status().problemCodes()).doesNotContain("seed_failed");
    }

    private Running beginSlowSwitchover() throws IOException {
        Files.deleteIfExists(lab.path("stopper"));
        lab.write(lab.path("slow"), "");
        return west.begin("switchover");
    }

    private long awaitStopCommand() throws IOException {
        Path file = lab.path("stopper");
        Wait.until("pg_stop_command to begin", () -> Files.exists(file) && Files.size(file) > 0);
        return Long.parseLong(Files.readString(file).strip());
    }

    private static void awaitEndOf(long stopper) {
        Wait.until("pg_stop_command to end", () -> hasEnded(stopper));
    }

    /** A zombie has no command. */
    private static boolean hasEnded(long pid) {
        return ProcessHandle.of(pid)
                .flatMap(process -> process.info().commandLine())
                .isEmpty();
    }

    private void assertNeverStopped(long postmaster) throws IOException {
        Files.delete(lab.path("slow"));
        east.awaitStatus("the rollback", status -> status.text("state").equals("shipping"));
        assertRolledBack();
        assertThat(east.server().pid()).isEqualTo(postmaster);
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
