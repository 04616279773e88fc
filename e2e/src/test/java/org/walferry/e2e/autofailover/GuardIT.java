package org.walferry.e2e.autofailover;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Postgres;
import org.walferry.e2e.harness.Processes;
import org.walferry.e2e.harness.Running;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.Wait;

/** The guard's script by itself, beside real servers. */
class GuardIT {
    private static final Path SCRIPT =
            Path.of("../node/src/main/resources/org/walferry/node/failover/walferry-guard.sh");
    private static final long FAR = 1_000_000_000_000L;

    @RegisterExtension
    final Lab lab = new Lab();

    private Server server;
    private Path home;
    private Path signal;

    @BeforeEach
    void arm() throws IOException {
        server = lab.server("it's * a server", Postgres.standard()).start();
        signal = server.pgdata().resolve("standby.signal");
        home = lab.directory("a home/run").getParent();
        lab.write(home.resolve("walferry-guard"), Files.readString(SCRIPT));
        lab.write(home.resolve("lease-guarded"), server.pgdata().toString());
        lab.exec("mkfifo", home.resolve("run/guard")).ok();
    }

    @Test
    void itKillsItsOwnServerAloneEvenIfItCannotWriteTheSignalAndLiftsOnlyBeforeItsDeadline() {
        Server neighbour = lab.server("neighbour", Postgres.standard()).start();
        Running guard = watch();
        lab.exec("chmod", "u-w", server.pgdata()).ok();

        order("until 1 .");
        Wait.until(
                "every process to be gone",
                () -> Processes.postgresIn(server.pgdata()).isEmpty());
        assertThat(signal).doesNotExist();
        assertThat(neighbour.isRunning()).isTrue();
        lab.exec("chmod", "u+w", server.pgdata()).ok();
        Wait.until("the signal", () -> Files.exists(signal));

        order("lift - .\nuntil " + FAR + "\nlift - .\nretire - .");
        guard.finish().ok();
        assertThat(signal)
                .as("after a lift past the deadline, and a line that was cut short")
                .exists();

        watch();
        order("lift - .");
        Wait.until("the signal to go", () -> Files.notExists(signal));
    }

    @Test
    void theGateBarsWritesUnlessAGuardIsWatching() {
        Running guard = watch();
        gate();
        assertThat(signal).doesNotExist();

        guard.kill();
        gate();
        assertThat(signal).exists();
    }

    private Running watch() {
        Running guard = lab.begin(Map.of(), "bash", home.resolve("walferry-guard"), "watch", FAR);
        Wait.until(
                "the guard",
                () -> Files.readString(home.resolve("run/guard.pid"))
                        .strip()
                        .equals(Long.toString(guard.process().pid())));
        return guard;
    }

    private void order(String lines) {
        lab.exec("sh", "-c", "printf '%s\\n' \"$1\" >\"$0\"", home.resolve("run/guard"), lines)
                .ok();
    }

    private void gate() {
        lab.exec("bash", home.resolve("walferry-guard"), "gate").ok();
    }
}
