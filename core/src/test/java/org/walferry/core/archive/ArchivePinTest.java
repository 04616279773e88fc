package org.walferry.core.archive;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ArchivePinTest {
    @TempDir
    Path dir;

    /** Another process, which pins the archive until it is killed. */
    public static final class Holder {
        private Holder() {}

        public static void main(String[] arguments) throws IOException {
            ArchivePin pin =
                    ArchivePin.hold(TestArchive.in(Path.of(arguments[0])).archive());
            Files.createFile(Path.of(arguments[0], "held"));
            System.in.transferTo(OutputStream.nullOutputStream());
            pin.close();
        }
    }

    @Test
    void theLastOfSeveralPinsFreesTheArchive() throws IOException {
        Archive archive = TestArchive.in(dir).archive();
        ArchivePin one = ArchivePin.hold(archive);
        ArchivePin other = ArchivePin.hold(archive);

        one.close();
        one.close();
        assertThat(canPrune(archive)).isFalse();
        other.close();
        assertThat(canPrune(archive)).isTrue();
    }

    @Test
    void aPinWaitsForARunningPrune() throws Exception {
        Archive archive = TestArchive.in(dir).archive();
        ArchivePin prune = ArchivePin.tryExclusive(archive).orElseThrow();
        java.util.concurrent.FutureTask<ArchivePin> pin =
                new java.util.concurrent.FutureTask<>(() -> ArchivePin.hold(archive));
        Thread thread = new Thread(pin);
        thread.start();

        await().until(() -> thread.getState() == Thread.State.WAITING);
        prune.close();

        pin.get(30, TimeUnit.SECONDS).close();
    }

    @Test
    void anotherProcessesPinLastsUntilItIsKilled() throws Exception {
        Archive archive = TestArchive.in(dir).archive();
        Process holder = new ProcessBuilder(
                        System.getProperty("java.home") + "/bin/java",
                        "-cp",
                        System.getProperty("java.class.path"),
                        Holder.class.getName(),
                        dir.toString())
                .start();
        try {
            await().atMost(Duration.ofSeconds(30)).until(() -> Files.exists(dir.resolve("held")));
            assertThat(canPrune(archive)).isFalse();
        } finally {
            holder.destroyForcibly().waitFor();
        }
        assertThat(canPrune(archive)).isTrue();
    }

    private static boolean canPrune(Archive archive) throws IOException {
        try (ArchivePin alone = ArchivePin.tryExclusive(archive).orElse(null)) {
            return alone != null;
        }
    }
}
