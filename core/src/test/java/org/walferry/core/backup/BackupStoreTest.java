package org.walferry.core.backup;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.walferry.core.Failure;
import org.walferry.core.archive.ArchivePin;
import org.walferry.core.archive.TestArchive;
import org.walferry.core.compression.CompressedOutput;
import org.walferry.core.compression.Digest;
import org.walferry.core.json.Json;

class BackupStoreTest {
    private static final Instant NOON = Instant.parse("2026-03-14T12:00:00Z");

    @TempDir
    Path dir;

    private TestArchive archive;
    private BackupStore store;
    private BackupSink sink;

    @BeforeEach
    void open() throws IOException {
        archive = TestArchive.in(dir);
        store = new BackupStore(archive.archive());
        sink = store.sink();
    }

    @AfterEach
    void close() {
        sink.abort();
    }

    @Test
    void aBackupIsCompleteOnlyOnceItsLastSegmentIsStored() throws IOException {
        BackupInfo backup = archive.backup("one", 1, 5, NOON);
        assertThat(store.all()).containsExactly(backup);
        assertThat(store.complete()).isEmpty();

        archive.storeIdle(1, 5, 5);
        assertThat(store.complete()).containsExactly(backup);
    }

    @Test
    void anUnfinishedBackupIsNotListedAndIsCleared() throws IOException {
        BackupInfo whole = archive.backup("whole", 1, 5, NOON);
        sink.begin("cut", 0);
        writePart(0);

        assertThat(store.all()).containsExactly(whole);
        store.clearUnfinished();
        assertThat(dir.resolve("backups").toFile().list()).containsExactly("whole");
    }

    @Test
    void aRunningBackupHoldsOffPruningUntilItEnds() throws IOException {
        sink.begin("running", 0);
        assertThat(ArchivePin.tryExclusive(archive.archive())).isEmpty();

        sink.abort();
        ArchivePin.tryExclusive(archive.archive()).orElseThrow().close();
        assertThat(dir.resolve("backups")).isEmptyDirectory();
    }

    @ParameterizedTest
    @ValueSource(strings = {"", "..", "../wal", "/tmp/x", "a/b", "a b", "-a"})
    void anIdThatIsNotAPlainNameIsRefusedWithNothingWritten(String id) {
        assertThatThrownBy(() -> sink.begin(id, 0)).isInstanceOf(Failure.class).hasMessageContaining("its id");
        assertThat(dir.resolve("backups")).isEmptyDirectory();
    }

    @Test
    void aStoredBackupIsNeverOverwritten() throws IOException {
        BackupInfo first = archive.backup("one", 1, 5, NOON);

        assertThatThrownBy(() -> sink.begin("one", 0)).hasMessageContaining("already stored");
        sink.abort();
        store.verify(first);
    }

    @Test
    void partsAreBoundedInIndexAndInHowManyAreOpen() throws IOException {
        sink.begin("one", 0);
        assertThatThrownBy(() -> sink.part(-1)).hasMessageContaining("out of range");
        assertThatThrownBy(() -> sink.part(BackupSink.MAX_PARTS)).hasMessageContaining("out of range");
        for (int index = 0; index < BackupSink.MAX_OPEN_PARTS; index++) {
            sink.part(index);
        }
        assertThatThrownBy(() -> sink.part(0)).hasMessageContaining("came twice");
        assertThatThrownBy(() -> sink.part(9)).hasMessageContaining("are open");
    }

    @Test
    void aDescriptionMustMatchWhatCame() throws IOException {
        sink.begin("one", 0);
        Digest digest = writePart(0);
        BackupInfo sound = TestArchive.describe("one", 1, 5, NOON, digest);
        String json = Json.write(sound);

        for (BackupInfo unsound : List.of(
                TestArchive.describe("other", 1, 5, NOON, digest),
                TestArchive.describe("one", 1, 5, NOON, new Digest(digest.size() + 1, digest.sha256())),
                Json.read(json.replace("\"stop\"", "\"unknown\""), BackupInfo.class),
                Json.read(json.replace("[]", "[{\"oid\": 1, \"path\": \"/a/../b\"}]"), BackupInfo.class))) {
            assertThatThrownBy(() -> sink.finish(unsound)).hasMessageContaining("refused a backup");
        }
        assertThat(store.all()).isEmpty();
        sink.finish(sound);
        assertThat(store.all()).containsExactly(sound);
    }

    @Test
    void verifyFindsAChangedByteAndAMissingPart() throws IOException {
        BackupInfo backup = archive.backup("one", 1, 5, NOON);
        Path part = dir.resolve("backups/one/part-0000.tar.zst");

        TestArchive.damage(part);
        assertThatThrownBy(() -> store.verify(backup))
                .isInstanceOf(IOException.class)
                .hasMessageContaining("part-0000");
        Files.delete(part);
        assertThatThrownBy(() -> store.verify(backup)).hasMessageContaining("missing");
    }

    @Test
    void aDamagedDescriptionHidesNoOtherBackup() throws IOException {
        archive.backup("bad", 1, 5, NOON);
        BackupInfo good = archive.backup("good", 1, 6, NOON);
        Files.writeString(dir.resolve("backups/bad/backup.json"), "{\"id\":");

        assertThat(store.all()).containsExactly(good);
        assertThat(store.unreadable()).containsExactly("bad");
        assertThat(store.unfinished()).isEmpty();
    }

    private Digest writePart(int index) throws IOException {
        try (CompressedOutput part = new CompressedOutput(sink.part(index), 1)) {
            part.write(new byte[] {1, 2, 3});
            return part.finish();
        }
    }
}
