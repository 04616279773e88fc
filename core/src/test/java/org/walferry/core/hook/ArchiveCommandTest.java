package org.walferry.core.hook;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.walferry.core.hook.ArchiveCommand.Kind;

/** Commands are run as the archiver runs them, with a hook that fails until a file appears. */
class ArchiveCommandTest {
    @TempDir
    Path dir;

    private Path home;

    @BeforeEach
    void layOut() throws IOException {
        home = Files.createDirectory(dir.resolve("it's 100% home && more"));
        Files.writeString(home.resolve("walferry-hook"), "test -e acknowledge\n");
        Files.createDirectory(dir.resolve("other"));
        Files.writeString(dir.resolve("segment"), "WAL");
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "cp %p other/%f",
                "cp %p other/%f # it's for the backups",
                "# for the backups\ncp %p other/%f\n",
                "cp %p other/%f;",
                "cp %p other/%f & wait $!",
                "false || cp '%p' \"other/%f\"; exit $?",
                "cd other && exec cp ../%p %f",
                "test ! -f other/%f && cp %p other/%f"
            })
    void anotherToolRunsOnceTheHookHasSucceededAndItsFailureCounts(String other) throws Exception {
        ArchiveCommand chained = new ArchiveCommand(other).movedTo(home);
        assertThat(chained.kind(home)).isEqualTo(Kind.CHAINED);
        assertThat(chained.movedTo(home)).isEqualTo(chained);

        assertThat(run(chained)).isEqualTo(1);
        assertThat(dir.resolve("other/NAME")).doesNotExist();
        Files.createFile(dir.resolve("acknowledge"));
        assertThat(run(chained)).isZero();
        assertThat(dir.resolve("other/NAME")).hasContent("WAL");
        Files.delete(dir.resolve("segment"));
        assertThat(run(chained)).isEqualTo(1);
    }

    @Test
    void aToolInTheBackgroundDoesNotTakeTheHookWithIt() throws Exception {
        assertThat(run(new ArchiveCommand("true &").movedTo(home))).isEqualTo(1);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "cp %p other/%f && HOOK",
                "cp %p other/%f; HOOK",
                "(false || cp %p other/%f) && HOOK; ",
                "cp %p other/%f || exit 1; HOOK # ours",
                "HOOK && cp %p other/%f # a || b; c",
                "HOOK >>log 2>&1 && cat %p | cat > other/%f",
                "HOOK && { false || cp %p other/%f; }",
                "HOOK || exit 1; cp %p other/%f"
            })
    void aSoundChainMovesToAnotherHomeAsItIs(String form) throws Exception {
        Path elsewhere = Path.of("/else'where");
        ArchiveCommand theirs = in(elsewhere, form);
        assertThat(theirs.kind(elsewhere)).isEqualTo(Kind.CHAINED);
        assertThat(theirs.kind(home)).isEqualTo(Kind.WITHOUT_HOOK);
        assertThat(theirs.movedTo(home).text()).isEqualTo(in(home, form).text());
        assertThat(run(theirs.movedTo(home))).isEqualTo(1);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "HOOK; cp %p other/%f",
                "HOOK\ncp %p other/%f",
                "HOOK || true; cp %p other/%f",
                "HOOK && true || true && cp %p other/%f",
                "HOOK | cp %p other/%f",
                "HOOK & cp %p other/%f",
                "cp %p other/%f || HOOK",
                "cp %p other/%f # && HOOK",
                "cp %p other/%f && exit 0; HOOK",
                "cp %p other/%f; (HOOK; true)",
                "cp %p other/%f; if false; then true; HOOK; fi"
            })
    void aChainThatHidesTheHooksFailureIsRecognizedAndRepaired(String form) throws Exception {
        ArchiveCommand unsound = in(home, form);
        assertThat(run(unsound)).isZero();
        assertThat(unsound.kind(home)).isEqualTo(Kind.UNSOUND);

        Files.delete(dir.resolve("other/NAME"));
        ArchiveCommand repaired = unsound.movedTo(home);
        assertThat(repaired.kind(home)).isEqualTo(Kind.CHAINED);
        assertThat(run(repaired)).isEqualTo(1);
        Files.createFile(dir.resolve("acknowledge"));
        assertThat(run(repaired)).isZero();
        assertThat(dir.resolve("other/NAME")).hasContent("WAL");
    }

    @Test
    void aCopyThatRefusesARepeatIsMovedBehindTheHook() throws Exception {
        ArchiveCommand sticking = in(home, "test ! -f other/%f && cp %p other/%f && HOOK");
        assertThat(sticking.sticksAfterAFailure()).isTrue();

        ArchiveCommand repaired = sticking.movedTo(home);
        assertThat(run(repaired)).isEqualTo(1);
        Files.createFile(dir.resolve("acknowledge"));
        assertThat(run(repaired)).isZero();
    }

    @Test
    void theHookIsRecognizedAsSomeoneWouldTypeIt() {
        for (String typed : List.of(
                "bash /var/home/walferry-hook archive %f %p",
                "/bin/bash \"/var/home/walferry-hook\"  archive \"%f\" '%p' ")) {
            assertThat(new ArchiveCommand(typed).kind(Path.of("/var/home"))).isEqualTo(Kind.HOOK_ALONE);
        }
    }

    private static ArchiveCommand in(Path homeDir, String form) {
        return new ArchiveCommand(form.replace("HOOK", HookScript.archiveCommand(homeDir)));
    }

    private int run(ArchiveCommand command) throws IOException, InterruptedException {
        String filled =
                command.text().replace("%p", "segment").replace("%f", "NAME").replace("%%", "%");
        return new ProcessBuilder("/bin/sh", "-c", filled)
                .directory(dir.toFile())
                .redirectErrorStream(true)
                .redirectOutput(ProcessBuilder.Redirect.DISCARD)
                .start()
                .waitFor();
    }
}
