package org.walferry.core.archive;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.within;
import static org.walferry.core.wal.WalBuilder.SIZE;

import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.walferry.core.Failure;
import org.walferry.core.backup.BackupInfo;
import org.walferry.core.backup.BackupSink;
import org.walferry.core.backup.BackupStore;
import org.walferry.core.compression.CompressedFile;
import org.walferry.core.compression.CompressedOutput;
import org.walferry.core.compression.DamagedFileException;
import org.walferry.core.compression.Digest;
import org.walferry.core.compression.FrameSink;
import org.walferry.core.wal.WalBuilder;
import org.walferry.core.wal.WalName;
import org.walferry.core.wal.WalName.History;
import org.walferry.core.wal.WalName.Segment;

/** What every back end of {@link ArchiveStore} must do. A back end's test extends this. */
public abstract class ArchiveStoreContract {
    private static final Segment SEGMENT = SIZE.segment(1, 5);

    @TempDir
    Path scratch;

    private ArchiveStore store;

    /** The same store at each call within one test, empty at first, for {@link WalBuilder#FACTS}. */
    protected abstract ArchiveStore open() throws IOException;

    /** Changes one stored byte behind the store's back. */
    protected abstract void damage(WalName name) throws IOException;

    @BeforeEach
    void openStore() throws IOException {
        store = open();
    }

    @Test
    void everyWayOfReadingGivesWhatWasStored() throws IOException {
        byte[] content = segment(5, 1);
        store.store(SEGMENT, content);
        ArchiveStore reopened = open();

        Path plain = scratch.resolve("plain");
        reopened.decompress(SEGMENT, plain);
        Path copy = scratch.resolve("copy");
        try (FrameSink sink = CompressedFile.create(copy, SEGMENT.text())) {
            reopened.copy(SEGMENT, sink);
        }

        assertThat(contentOf(SEGMENT)).isEqualTo(content);
        assertThat(plain).hasBinaryContent(content);
        assertThat(List.of(
                        reopened.digest(SEGMENT),
                        reopened.verify(SEGMENT),
                        CompressedFile.verify(copy, SEGMENT.text())))
                .containsOnly(CompressedFile.digestOfPlain(plain));
        assertThat(reopened.storedBytes(SEGMENT)).isBetween(1L, content.length - 1L);
        assertThat(reopened.storedAt(SEGMENT)).isCloseTo(Instant.now(), within(1, ChronoUnit.HOURS));
    }

    @Test
    void aDeletedFileIsAbsentInEveryWay() throws IOException {
        store.store(SEGMENT, segment(5, 1));
        assertThat(store.has(SEGMENT)).isTrue();

        store.delete(SEGMENT);
        store.delete(SEGMENT);

        assertThat(store.has(SEGMENT)).isFalse();
        assertThat(store.isSound(SEGMENT)).isFalse();
        assertThat(store.storedBytes(SEGMENT)).isZero();
        assertThat(store.segments()).isEmpty();
        assertThatThrownBy(() -> contentOf(SEGMENT)).isInstanceOf(NoSuchFileException.class);
        assertThatThrownBy(() -> store.digest(SEGMENT)).isInstanceOf(NoSuchFileException.class);
        assertThatThrownBy(() -> store.storedAt(SEGMENT)).isInstanceOf(NoSuchFileException.class);
    }

    @Test
    void anUnfinishedFileNeverShows() throws IOException {
        try (CompressedOutput output = new CompressedOutput(store.store(SEGMENT), 1)) {
            output.write(segment(5, 1));
            assertThat(store.has(SEGMENT)).isFalse();
        }

        assertThat(store.segments()).isEmpty();
    }

    @Test
    void aSoundFileMayBeStoredAgainButNeverReplaced() throws IOException {
        store.store(SEGMENT, segment(5, 1));
        store.store(SEGMENT, segment(5, 1));

        assertThatThrownBy(() -> store.store(SEGMENT, segment(5, 2))).isInstanceOf(ConflictFailure.class);
        assertThat(contentOf(SEGMENT)).isEqualTo(segment(5, 1));
    }

    @Test
    void damageShowsAndStoringAgainRepairsIt() throws IOException {
        store.store(SEGMENT, segment(5, 1));
        damage(SEGMENT);

        assertThat(store.isSound(SEGMENT)).isFalse();
        assertThatThrownBy(() -> contentOf(SEGMENT)).isInstanceOf(DamagedFileException.class);
        assertThatThrownBy(() -> store.decompress(SEGMENT, scratch.resolve("plain")))
                .isInstanceOf(DamagedFileException.class);

        store.store(SEGMENT, segment(5, 1));
        assertThat(contentOf(SEGMENT)).isEqualTo(segment(5, 1));
    }

    @Test
    void aShortOrMisnamedSegmentIsRefused() throws IOException {
        assertThatThrownBy(() -> store.store(SEGMENT, new byte[100])).isInstanceOf(Failure.class);
        Path other = Files.write(scratch.resolve("other"), segment(6, 1));
        assertThatThrownBy(() -> CompressedFile.compress(other, store.receive(SEGMENT), 1))
                .isInstanceOf(Failure.class);

        assertThat(store.has(SEGMENT)).isFalse();
    }

    @Test
    void listsAreByTimelineAndThenByNumber() throws IOException {
        List<Segment> inOrder = List.of(SEGMENT, SIZE.segment(1, 4095), SIZE.segment(1, 4096), SIZE.segment(2, 6));
        for (int index : new int[] {2, 3, 0, 1}) {
            store.store(inOrder.get(index), new byte[SIZE.bytes()]);
        }
        store.store(new History(2), "1\t0/600000\ta test\n".getBytes(StandardCharsets.UTF_8));

        assertThat(store.segments()).containsExactlyElementsOf(inOrder);
        assertThat(store.segmentsFrom(6)).containsExactlyElementsOf(inOrder.subList(1, 4));
        assertThat(store.others()).containsExactly(new History(2));
        assertThat(store.newestTimeline()).isEqualTo(2);
        assertThat(store.history(2).segmentFor(5, SIZE)).isEqualTo(SEGMENT);
    }

    @Test
    void aBackupShowsFromItsDescriptionUntilItIsDeleted() throws IOException {
        BackupStore backups = new BackupStore(store);
        BackupSink sink = backups.sink();
        sink.begin("one", 0);
        BackupInfo backup;
        try (CompressedOutput part = new CompressedOutput(sink.part(0), 1)) {
            part.write(segment(5, 1));
            backup = TestArchive.describe("one", 1, 5, Instant.EPOCH, part.finish());
        }
        assertThat(backups.all()).isEmpty();
        assertThat(backups.unfinished()).containsExactly("one");

        sink.finish(backup);
        assertThat(new BackupStore(open()).all()).containsExactly(backup);
        assertThat(backups.unfinished()).isEmpty();
        assertThat(backups.storedBytes(backup)).isPositive();
        try (InputStream part = backups.readPart(backup, 0)) {
            assertThat(part).hasBinaryContent(segment(5, 1));
        }
        store.store(SEGMENT, segment(5, 2));
        Digest another = store.digest(SEGMENT);
        assertThatThrownBy(() -> store.backupFiles().readPart("one", 0, another))
                .isInstanceOf(IOException.class);

        backups.delete("one");
        assertThat(store.backupFiles().ids()).isEmpty();
        assertThatThrownBy(() -> backups.verify(backup)).isInstanceOf(NoSuchFileException.class);
    }

    private byte[] contentOf(WalName name) throws IOException {
        try (InputStream content = store.read(name)) {
            return content.readAllBytes();
        }
    }

    private static byte[] segment(long number, long transaction) {
        WalBuilder wal = new WalBuilder(number);
        wal.commit(transaction, Instant.EPOCH);
        wal.switchSegment();
        return wal.segment(number);
    }
}
