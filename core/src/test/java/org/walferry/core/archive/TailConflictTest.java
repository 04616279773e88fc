package org.walferry.core.archive;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.walferry.core.wal.WalBuilder.SIZE;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.time.Instant;
import java.util.Arrays;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.walferry.core.wal.WalBuilder;
import org.walferry.core.wal.WalName.Segment;

/** A tail with two commits is offered WAL that has the first of them, and another in place of the second. */
class TailConflictTest {
    private static final Segment SEGMENT = SIZE.segment(1, 5);
    private static final Instant NOON = Instant.parse("2026-03-01T12:00:00Z");

    @TempDir
    Path dir;

    private final WalBuilder received = walEndingAt(NOON.plusSeconds(1));
    private final byte[] same = received.segment(5);
    private final byte[] other = walEndingAt(NOON.plusSeconds(2)).segment(5);
    private final int length = SIZE.offsetOf(received.end());
    private Archive archive;
    private TailFile tail;

    @BeforeEach
    void receiveTheTail() throws IOException {
        archive = TestArchive.in(dir).archive();
        tail = new TailFile(archive, SEGMENT);
        append(0, same, length, 0);
    }

    @Test
    void aPieceThatComesAgainIsComparedAndOnlyItsRestIsAdded() throws IOException {
        try (TailWriter writer = new TailWriter(archive, SEGMENT)) {
            writer.append(100_000, ByteBuffer.wrap(same, 100_000, 8), 0);
            writer.append(0, ByteBuffer.wrap(same, 0, 100_000), 0);
            writer.append(100_000, ByteBuffer.wrap(same, 100_000, length - 100_000), 64);
            writer.append(length, ByteBuffer.allocate(0), 128);
        }

        assertTailHolds(length + 128);
    }

    @Test
    void otherBytesOrZerosInPlaceOfWhatItHoldsAreRefused() throws IOException {
        assertThatThrownBy(() -> append(0, other, length + 64, 0)).isInstanceOf(ConflictFailure.class);
        assertThatThrownBy(() -> append(0, other, length, 0)).isInstanceOf(ConflictFailure.class);
        assertThatThrownBy(() -> append(0, same, length - 40, 4096)).isInstanceOf(ConflictFailure.class);

        assertTailHolds(length);
    }

    @Test
    void aFinishedSegmentIsStoredOnlyIfItBeginsWithTheTail() throws IOException {
        assertThatThrownBy(() -> archive.store(SEGMENT, other))
                .isInstanceOf(ConflictFailure.class)
                .hasMessageContaining("walferry rejoin");
        assertThat(archive.has(SEGMENT)).isFalse();
        assertTailHolds(length);

        archive.store(SEGMENT, same);
        tail.retire();

        assertThat(dir.resolve("tail")).isEmptyDirectory();
        assertThat(dir.resolve("aside")).isEmptyDirectory();
    }

    @Test
    void aTailThatGrewOtherwiseAfterItsSegmentWasStoredIsSetAside() throws IOException {
        archive.store(SEGMENT, same);
        received.commit(9, NOON);
        append(length, received.segment(5), SIZE.offsetOf(received.end()) - length, 0);

        tail.retire();

        assertThat(dir.resolve("tail")).isEmptyDirectory();
        assertThat(dir.resolve("aside")).isDirectoryContaining("glob:**/unmatched-*" + SEGMENT + ".tail");
    }

    private static WalBuilder walEndingAt(Instant lastCommit) {
        WalBuilder wal = new WalBuilder(5);
        wal.commit(7, NOON);
        wal.filler(200_000);
        wal.commit(8, lastCommit);
        return wal;
    }

    private void append(int offset, byte[] wal, int count, int padding) throws IOException {
        try (TailWriter writer = new TailWriter(archive, SEGMENT)) {
            writer.append(offset, ByteBuffer.wrap(wal, offset, count), padding);
        }
    }

    private void assertTailHolds(int bytes) throws IOException {
        try (InputStream content = tail.open(tail.inspect().length())) {
            assertThat(content.readAllBytes()).isEqualTo(Arrays.copyOf(same, bytes));
        }
    }
}
