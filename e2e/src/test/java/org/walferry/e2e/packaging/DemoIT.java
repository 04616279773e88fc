package org.walferry.e2e.packaging;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Distribution;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Postgres;
import org.walferry.e2e.harness.Processes;
import org.walferry.e2e.harness.Result;
import org.walferry.e2e.harness.Running;
import org.walferry.e2e.harness.Wait;

class DemoIT {
    @RegisterExtension
    final Lab lab = new Lab().asShipped();

    @Test
    void tellsTheWholeStoryAndLeavesNothing() {
        Path temporary = lab.directory("tmp");
        Result demo = begin(temporary).finish(Duration.ofMinutes(3)).ok();
        assertThat(demo.out()).containsPattern("commits kept +[1-9]").contains("compressed to", "PASSED");
        assertThat(demo.err()).contains("visible on west", "promote.trigger", "rejoin", "drill");
        assertNothingLeft(temporary);
    }

    @Test
    void cleansUpWhenInterrupted() {
        Path temporary = lab.directory("tmp");
        Running demo = begin(temporary);
        Wait.until("the load to start", () -> demo.text().contains("four clients"));
        assertThat(Processes.postgresIn(temporary)).isNotEmpty();
        List<ProcessHandle> agents = demo.process().descendants().toList();
        demo.signal("TERM"); // The JVM treats it as Ctrl-C, which a build in the background would have us ignore.
        assertThat(demo.finish().text()).doesNotContain("PASSED", "\tat ");
        assertThat(agents).isNotEmpty().noneMatch(agent -> Processes.isAlive(agent.pid()));
        assertNothingLeft(temporary);
    }

    private Running begin(Path temporary) {
        return lab.begin(
                Map.of("TMPDIR", temporary.toString()),
                Distribution.launcher(),
                "demo",
                "--pg-bin",
                Postgres.standard().binDir());
    }

    private static void assertNothingLeft(Path temporary) {
        assertThat(temporary).isEmptyDirectory();
        Wait.until(
                "the servers to be gone", () -> Processes.postgresIn(temporary).isEmpty());
    }
}
