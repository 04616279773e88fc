package org.walferry.e2e.shipping;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Report;
import org.walferry.e2e.harness.Result;
import org.walferry.e2e.harness.Running;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.SmallSegments;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;

/** Whatever ails an agent, its server goes on waiting and its log says why. */
@Story
class AgentOutOfActionIT {
    private static final String NO_ANSWER = "the agent is not running or does not answer";

    @RegisterExtension
    final Lab lab = new Lab();

    private Node east;
    private Node west;
    private Server primary;
    private Server standby;

    @BeforeAll
    void startCluster() {
        primary = SmallSegments.start(lab, lab.path("east-data"));
        east = lab.node("east").init(primary).run();
        west = lab.standby(east, "west");
        standby = west.server();
        SmallSegments.awaitProtection(east);
    }

    @Test
    @Order(1)
    void aSecondAgentOnOneHomeIsRefused() {
        west.walferry("run").fails("already running", west.home().toString());

        SmallSegments.mark(primary, "undisturbed");
        SmallSegments.awaitMark(standby, "undisturbed");
    }

    @Test
    @Order(2)
    void aDeadOrFrozenAgentFailsHooksAndStatusInBoundedTimeWhileRecoveryWaits() {
        west.killAgent();
        east.agent().signal("STOP");
        String segment = SmallSegments.mark(primary, "meanwhile");

        Running frozen = east.begin("status", "--json");

        assertThat(west.status().problemCodes()).contains("agent_down");
        assertThat(new Report(frozen.finish().ok().json()).complainsOf("frozen"))
                .isTrue();
        Wait.untilAsserted("both servers' logs", () -> {
            assertThat(primary.log()).contains("cannot archive " + segment + ": " + NO_ANSWER);
            assertThat(standby.log()).contains(NO_ANSWER, "walferry run --home " + west.home());
        });
        assertThat(primary.hasArchived(segment)).isFalse();
        assertThat(standby.inRecovery()).isTrue();
        east.agent().signal("CONT");
    }

    @Test
    @Order(3)
    void aMisconfiguredAgentNamesTheSettingWhileRecoveryWaits() throws IOException {
        Path settings = west.home().resolve("walferry.toml");
        String sound = Files.readString(settings);
        lab.write(settings, sound + "\napply_delay = \"soon\"\n");

        west.walferry("run").fails("apply_delay", "soon");
        west.walferry("status").fails("apply_delay", "soon");

        assertThat(standby.inRecovery()).isTrue();
        lab.write(settings, sound);
    }

    @Test
    @Order(4)
    void theNextStartClearsWhatAKillLeftBehind() {
        assertThat(west.home().resolve("run/control.sock")).exists();
        assertThat(west.home().resolve("run/requests")).exists();
        Path deadHook = west.home().resolve("run/reply." + west.agent().pid() + "-1");
        lab.exec("mkfifo", deadHook).ok();
        List<Path> leftovers = List.of(
                deadHook,
                lab.write(west.home().resolve("archive/tmp/half-received"), "half"),
                lab.write(standby.pgdata().resolve("pg_wal/walferry-spool/half-decompressed"), "half"));

        west.run();

        SmallSegments.awaitMark(standby, "meanwhile");
        assertThat(leftovers).allSatisfy(leftover -> assertThat(leftover).doesNotExist());
        assertThat(west.status().agentRunning()).isTrue();
    }

    @Test
    @Order(5)
    void anUnreadableArchiveIsNamedInTheServersLogWhileRecoveryWaits() {
        standby.stop();
        String segment = SmallSegments.mark(primary, "unreadable");
        primary.awaitArchived(segment);
        Path folder = west.awaitStored(segment).getParent();
        Result.of("chmod", "000", folder).ok();

        standby.pgCtl("start", "--no-wait", "-l", lab.path("west-data.log").toString())
                .ok();

        assertThat(west.awaitProblem("replay_blocked").toString()).contains("permission denied");
        Wait.until("the cause in the server's log", () -> standby.log().contains("permission denied: " + folder));
        long postmaster = standby.pid();

        Result.of("chmod", "700", folder).ok();
        SmallSegments.awaitMark(standby, "unreadable");
        assertThat(standby.inRecovery()).isTrue();
        assertThat(standby.pid()).isEqualTo(postmaster);
    }
}
