package org.walferry.primary.wal;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.walferry.core.archive.Archive;
import org.walferry.core.wal.WalBuilder;
import org.walferry.core.wal.WalName;

class ReadyFilesTest {
    private static final WalName NAME = WalName.parse("000000010000000000000002.00000028.backup");

    @ParameterizedTest
    @CsvSource({"true, first, true", "true, other, false", "false, first, false"})
    void aRepeatedCallCountsEarlierHoldersOnlyForTheSameBytes(
            boolean wasStored, String contentNow, boolean held, @TempDir Path root) throws IOException {
        Archive archive = Archive.open(root.resolve("archive"), WalBuilder.FACTS);
        Path source = Files.writeString(root.resolve(NAME.text()), "first");
        archive.store(NAME, Files.readAllBytes(source));
        try (ReadyFiles ready = new ReadyFiles(root, WalBuilder.SIZE)) {
            ReadyFile first = ready.claim(NAME, source);
            first.setStored(wasStored);
            first.addHolder("west");
            first.acknowledge();
            ready.claim(NAME, source).acknowledge();
            Files.writeString(source, contentNow);

            ReadyFile third = ready.claim(NAME, source);
            assertThat(third.isHeldBy("west")).isFalse();
            third.recallHolders(archive);

            assertThat(third.isHeldBy("west")).isEqualTo(held);
            assertThat(third.isStored()).isEqualTo(held);
            assertThat(third.isHeldBy("north")).isFalse();
        }
    }
}
