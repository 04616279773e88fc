package org.walferry.core.postgres;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ShellCommandTest {
    @Test
    void reportsTheStatusAndTheLastWords() throws IOException {
        ShellCommand.Result result =
                ShellCommand.run("echo one; echo \"$WORD\" >&2; exit 3", Map.of("WORD", "two"), Duration.ofMinutes(1));

        assertThat(result.succeeded()).isFalse();
        assertThat(result.summary()).isEqualTo("exit 3: one; two");
    }

    @Test
    void killsACommandAndItsChildrenAtTheLimit() throws IOException {
        ShellCommand.Result result = ShellCommand.run("sleep 600 & echo $!; wait", Map.of(), Duration.ofSeconds(1));

        assertThat(result.succeeded()).isFalse();
        assertThat(result.summary()).startsWith("timed out");
        await().until(() -> !Processes.isAlive(Long.parseLong(result.output().strip())));
    }

    @Test
    void whatACommandLeavesRunningMayGoOnWriting(@TempDir Path dir) throws IOException {
        String daemon = "(until [ -e go ]; do sleep 0.05; done; seq 100000 && seq 100000 && touch done) &";

        ShellCommand.Result result = ShellCommand.run(
                "cd " + ShellCommand.word(dir) + "; " + daemon + " echo started", Map.of(), Duration.ofMinutes(1));
        Files.createFile(dir.resolve("go"));

        assertThat(result.summary()).isEqualTo("exit 0: started");
        await().until(() -> Files.exists(dir.resolve("done")));
    }

    @Test
    void keepsTheEndOfMoreThanAPipeHolds() throws IOException {
        assertThat(ShellCommand.exec(List.of("seq", "200000"), Map.of(), Duration.ofMinutes(1))
                        .summary())
                .isEqualTo("exit 0: 199998; 199999; 200000");
    }

    @Test
    void aDetachedCommandHasAProcessGroupOfItsOwn() throws IOException {
        String group = "cut -d' ' -f5 /proc/self/stat";

        ShellCommand.Result detached = ShellCommand.runDetached(group + "; exit 4", Map.of());

        assertThat(detached.summary()).matches("exit 4: \\d+");
        assertThat(detached.output())
                .isNotEqualTo(
                        ShellCommand.run(group, Map.of(), Duration.ofMinutes(1)).output());
    }
}
