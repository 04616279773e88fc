package org.walferry.core.hook;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The command as PostgreSQL runs it, in a data directory whose hook is missing. */
class RestoreLoopTest {
    @TempDir
    Path pgdata;

    @BeforeEach
    void layOut() throws IOException {
        Files.writeString(pgdata.resolve("PG_VERSION"), "15\n");
        Files.createFile(pgdata.resolve("standby.signal"));
    }

    @Test
    void aCopyIsToldThatTheFileIsAbsent() throws Exception {
        assertThat(exitStatus(":")).isEqualTo(1);
    }

    @Test
    void aMembersStandbyIsStoppedRatherThanToldSo() throws Exception {
        RestoreLoop.markStandby(pgdata);
        assertThat(exitStatus(":")).isEqualTo(127);
    }

    @Test
    void soIsAServerThatWouldOpenOnIt() throws Exception {
        Files.delete(pgdata.resolve("standby.signal"));
        assertThat(exitStatus(":")).isEqualTo(127);
    }

    @Test
    void aHookThatComesBackIsRun() throws Exception {
        RestoreLoop.markStandby(pgdata);
        assertThat(exitStatus("echo 'exit 0' > walferry-hook")).isZero();
    }

    @Test
    void theCommandOfAnEarlierReleaseIsStillOurs() throws IOException {
        String earlier = "until bash '" + pgdata.toRealPath()
                + "/walferry-hook' restore %f \"%p\" %r; do s=$?; case $s in 1|131) exit $s;; esac; sleep 1; done";
        assertThat(HookScript.isRestoreCommand(earlier, pgdata)).isTrue();
        assertThat(HookScript.isRestoreCommand(earlier, pgdata.resolve("other")))
                .isFalse();
    }

    private int exitStatus(String insteadOfSleeping) throws Exception {
        Process shell = new ProcessBuilder(
                        "sh", "-c", "sleep() { " + insteadOfSleeping + "; }; " + HookScript.restoreCommand(pgdata))
                .directory(pgdata.toFile())
                .redirectError(ProcessBuilder.Redirect.DISCARD)
                .start();
        try {
            assertThat(shell.waitFor(1, TimeUnit.MINUTES)).as("the loop ends").isTrue();
            return shell.exitValue();
        } finally {
            shell.destroyForcibly();
        }
    }
}
