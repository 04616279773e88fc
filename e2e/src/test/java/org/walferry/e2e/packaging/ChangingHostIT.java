package org.walferry.e2e.packaging;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Account;
import org.walferry.e2e.harness.Distribution;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Processes;
import org.walferry.e2e.harness.Running;
import org.walferry.e2e.harness.Tmpfs;
import org.walferry.e2e.harness.Wait;

/** What happens to a host between the start of an agent and the night of the failover. */
class ChangingHostIT {
    private static final Path STRACE = Path.of("/usr/bin/strace");

    @RegisterExtension
    final Lab lab = new Lab().asShipped();

    @Test
    void aPromotionNeedsNoFileOfJavaOrOfWalferry() {
        Path installed = lab.directory("installed");
        lab.exec("cp", "-a", Distribution.launcher().getParent().getParent(), installed.resolve("walferry"))
                .ok();
        lab.exec(
                        "bash",
                        "-c",
                        // Debian's runtime has links that lead nowhere.
                        "mkdir \"$1\" && cp -rL \"$0\"/{bin,conf,lib,release} \"$1\"; test -x \"$1/bin/java\"",
                        System.getProperty("java.home"),
                        installed.resolve("java"))
                .ok();
        Node east = lab.primary("east");
        Node west = lab.node("west").join(east);
        Running agent = lab.begin(
                Map.of(
                        "JAVA_HOME", installed.resolve("java").toString(),
                        "WALFERRY_MIN_FREE_SPACE", "64MB",
                        "WALFERRY_FENCE_COMMAND", "echo fenced"),
                installed.resolve("walferry/bin/walferry"),
                "run",
                "--home",
                west.home());
        west.awaitStandby();

        lab.exec("rm", "-rf", installed).ok();
        east.server().sql("create table kept as select 1 as n");
        east.server().ship();
        east.crash();
        west.failOver();

        assertThat(west.server().number("select n from kept")).isOne();
        west.server().ship();
        assertThat(agent.text()).contains("fence_command succeeded").doesNotContain("internal error");
    }

    /** A tracer that has stopped holds a killed process just short of its end, as a slow disk or a busy host may. */
    @Test
    void aPostmasterThatIsStillDyingIsNotTakenForARunningOne() throws IOException {
        assumeTrue(Account.CALLER_IS_ROOT && Files.isExecutable(STRACE), "needs root and strace");
        Node west = lab.standby(lab.primary("east"), "west").killAgent();
        long postmaster = west.server().pid();
        Process tracer = new ProcessBuilder(STRACE.toString(), "-qq", "--trace=none", "--attach=" + postmaster)
                .redirectError(ProcessBuilder.Redirect.DISCARD)
                .start();
        try {
            Wait.until(
                    "the tracer",
                    () -> Files.readAllLines(Path.of("/proc/" + postmaster + "/status"))
                            .contains("TracerPid:\t" + tracer.pid()));
            Processes.signal(tracer.pid(), "STOP");
            Processes.signal(postmaster, "KILL");
            west.run();
            Wait.until("a second start", () -> west.log().split("starting PostgreSQL", -1).length > 2);
            assertThat(Processes.isAlive(postmaster)).as("it is no zombie yet").isTrue();
        } finally {
            tracer.destroyForcibly();
        }

        west.awaitStandby();
    }

    @Test
    void anUpgradedAgentRunsThoughItHasNoRoomForItsNewHook() {
        Tmpfs disk = Tmpfs.mount(lab, "disk", "size=4m").assumeMounted();
        Node east = lab.node("east", disk.dir().resolve("home"))
                .set("archive_dir", lab.path("archive"))
                .init()
                .run();
        east.server().ship();
        east.stopAgent();
        lab.exec("sh", "-c", "echo '# of another release' >>\"$0\"", east.home().resolve("walferry-hook"))
                .ok();
        disk.fillBut(0);

        east.run().server().ship();
    }

    @Test
    void aStandbyStartsAndIsPromotedWithAFullTemporaryDirectory() {
        Tmpfs temporary = Tmpfs.mount(lab, "tmp", "size=64k").assumeMounted();
        Node east = lab.primary("east");
        Node west = lab.node("west")
                .env("TMPDIR", temporary.dir().toString())
                .set("fence_command", "echo fenced")
                .join(east)
                .run()
                .awaitStandby();
        west.crash();
        temporary.fillBut(0);

        west.run().awaitStandby();
        east.crash();
        west.failOver();

        Wait.until("the fence's last words", () -> west.log().contains("fence_command succeeded (exit 0: fenced)"));
    }
}
