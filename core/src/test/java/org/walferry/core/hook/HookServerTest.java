package org.walferry.core.hook;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.walferry.core.Failure;
import org.walferry.core.Polling;
import org.walferry.core.disk.Directories;

class HookServerTest {
    private static final HookServer.Handler NAMING_THE_FILE = request -> {
        throw new Failure("asked for " + request.name(), "none");
    };

    @TempDir
    Path home;

    @Test
    void hooksThatRaceForTheSparesEachGetTheirOwnAnswer() throws Exception {
        try (HookServer server = new HookServer(home, NAMING_THE_FILE)) {
            stockSpares();
            List<Process> hooks = new ArrayList<>();
            for (int i = 0; i < 40; i++) {
                hooks.add(archive("file" + i));
            }
            for (int i = 0; i < hooks.size(); i++) {
                assertThat(output(hooks.get(i))).contains("asked for file" + i + ";");
            }
        }
        assertThat(home.resolve("run")).isEmptyDirectory();
    }

    @Test
    void aSpareIsUsedOnceAndOneThatIsClaimedIsPassedOver() throws Exception {
        try (HookServer server = new HookServer(home, NAMING_THE_FILE)) {
            Path abandoned = Files.createFile(home.resolve("run/taken.0-1"));
            List<String> before = stockSpares();
            assertThat(abandoned).doesNotExist();
            Files.createFile(home.resolve("run").resolve(before.get(0).replace("reply.", "taken.")));

            assertThat(output(archive("second"))).contains("asked for second;");

            assertThat(spares()).hasSize(before.size() - 1).contains(before.get(0));
        }
    }

    private List<String> stockSpares() throws Exception {
        assertThat(output(archive("first"))).contains("asked for first;");
        assertThat(Polling.until(Duration.ofMinutes(1), () -> spares().size() == Fifos.SPARES))
                .isTrue();
        return spares();
    }

    private List<String> spares() throws IOException {
        return Directories.entries(home.resolve("run")).stream()
                .map(path -> path.getFileName().toString())
                .filter(name -> name.startsWith("reply.0-"))
                .sorted()
                .toList();
    }

    private Process archive(String name) throws IOException {
        ProcessBuilder hook =
                new ProcessBuilder("bash", home.resolve("walferry-hook").toString(), "archive", name, name);
        hook.environment().put("LC_ALL", "C");
        return hook.redirectErrorStream(true).start();
    }

    private static String output(Process hook) throws IOException {
        return new String(hook.getInputStream().readAllBytes(), UTF_8);
    }
}
