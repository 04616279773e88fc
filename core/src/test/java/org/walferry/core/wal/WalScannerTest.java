package org.walferry.core.wal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.core.wal.WalBuilder.FACTS;
import static org.walferry.core.wal.WalBuilder.SIZE;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.walferry.core.wal.WalEvent.Commit;

class WalScannerTest {
    private static final Instant NOON = Instant.parse("2026-03-01T12:00:00.000001Z");
    private static final Lsn START = SIZE.startOf(5);

    private final WalBuilder wal = new WalBuilder(5);
    private final List<WalEvent> seen = new ArrayList<>();

    @Test
    void reportsEachKindOfEventWithItsPosition() throws IOException {
        List<WalEvent> written = List.of(
                wal.commit(0xFFFF_FFF0L, NOON),
                wal.abort(8, NOON),
                wal.restorePoint("vor dem Löschen", NOON),
                wal.createTablespace(16400, "/mnt/fast disk"));

        assertThat(scan(wal.segment(5))).isEqualTo(wal.end());
        assertThat(seen).isEqualTo(written);
    }

    @ParameterizedTest
    @ValueSource(ints = {0, 8, 16, 24, 32})
    void followsARecordIntoTheNextSegment(int bytesLeft) throws IOException {
        wal.fillSegmentBut(bytesLeft);
        Commit commit = wal.commit(7, NOON);

        assertThat(scan(wal.bytes())).isEqualTo(commit.end());
        assertThat(seen).containsExactly(commit);
    }

    @Test
    void aSwitchThatStraddlesTwoSegmentsUsesUpTheSecond() throws IOException {
        wal.fillSegmentBut(8);
        wal.switchSegment();
        Commit commit = wal.commit(7, NOON);

        scan(wal.bytes());

        assertThat(SIZE.numberOf(commit.lsn())).isEqualTo(7);
        assertThat(seen).containsExactly(commit);
    }

    @Test
    void goesOnAfterARecordThatACrashAbandoned() throws IOException {
        Commit before = wal.commit(7, NOON);
        wal.abandonedRecord();
        Commit after = wal.commit(8, NOON);

        assertThat(scan(wal.bytes())).isEqualTo(after.end());
        assertThat(seen).containsExactly(before, after);
    }

    @Test
    void aRecycledSegmentIsTheEnd() throws IOException {
        wal.switchSegment();
        WalBuilder old = new WalBuilder(2);
        old.commit(7, NOON);

        assertThat(scan(ByteBuffer.allocate(2 * SIZE.bytes())
                        .put(wal.segment(5))
                        .put(old.segment(2))
                        .array()))
                .isEqualTo(wal.end());
        assertThat(seen).isEmpty();
    }

    @Test
    void aSoundRecordThatDoesNotLinkToItsPredecessorIsTheEnd() throws IOException {
        Commit first = wal.commit(7, NOON);
        byte[] segment = wal.segment(5);
        int offset = SIZE.offsetOf(first.lsn());
        System.arraycopy(segment, offset, segment, SIZE.offsetOf(first.end()), (int)
                first.end().minus(first.lsn()));

        assertThat(scan(segment)).isEqualTo(first.end());
        assertThat(seen).containsExactly(first);
    }

    @Test
    void oneSegmentAloneSaysWhetherItsCutRecordMatters() throws IOException {
        wal.fillSegmentBut(32);
        WalBuilder other = wal.fork(1);
        wal.commit(7, NOON);
        other.filler(100);

        assertThat(scanFirst(wal.segment(5), 5).eventCut()).isTrue();
        assertThat(scanFirst(other.segment(5), 5).eventCut()).isFalse();
        assertThat(seen).isEmpty();
    }

    @Property(tries = 30, seed = "11")
    void segmentBySegmentReportsEveryEventOnce(@ForAll long seed) throws IOException {
        WalBuilder current = new WalBuilder(5);
        List<WalEvent> written = writeAtRandom(current, new Random(seed), 3_000_000);
        byte[] all = current.bytes();
        seen.clear();

        for (int from = 0; from < all.length; from += SIZE.bytes()) {
            scanFirst(Arrays.copyOfRange(all, from, all.length), 5L + from / SIZE.bytes());
        }

        assertThat(seen).isEqualTo(written);
    }

    @Property(tries = 200, seed = "12")
    void inputThatEndsAnywhereYieldsTheWholeRecordsBeforeThat(@ForAll long seed) throws IOException {
        Random random = new Random(seed);
        WalBuilder current = new WalBuilder(5);
        List<WalEvent> written = writeAtRandom(current, random, 5_000);
        int cut = random.nextInt(current.bytes().length / 8) * 8;
        seen.clear();

        Lsn end = scan(Arrays.copyOf(current.bytes(), cut));

        assertThat(end).isLessThanOrEqualTo(START.plus(cut));
        assertThat(seen)
                .isEqualTo(written.stream()
                        .filter(e -> !e.end().isAfter(START.plus(cut)))
                        .toList());
    }

    @Property(tries = 300, seed = "13")
    void damageNeverYieldsAnEventThatWasNotWritten(@ForAll long seed) throws IOException {
        Random random = new Random(seed);
        WalBuilder dense = new WalBuilder(5);
        List<WalEvent> written = IntStream.range(0, 300)
                .<WalEvent>mapToObj(i -> dense.commit(i, NOON, i % 5))
                .toList();
        byte[] bytes = dense.bytes();
        int at = random.nextInt(bytes.length);
        bytes[at] ^= (byte) (1 + random.nextInt(255));
        seen.clear();

        scan(Arrays.copyOf(bytes, bytes.length - random.nextInt(9)));

        assertThat(seen).isEqualTo(written.subList(0, seen.size()));
        assertThat(seen).hasSizeGreaterThanOrEqualTo((int)
                written.stream().filter(e -> e.end().isBefore(START.plus(at))).count());
    }

    private static List<WalEvent> writeAtRandom(WalBuilder wal, Random random, int largestRecord) {
        List<WalEvent> written = new ArrayList<>();
        for (int xid = 1; xid < 25; xid++) {
            int size = random.nextInt(random.nextInt(8) == 0 ? largestRecord : 2000);
            switch (random.nextInt(8)) {
                case 0 -> wal.switchSegment();
                case 1 -> wal.abandonedRecord();
                default -> wal.filler(size);
            }
            written.add(wal.commit(xid, NOON.plusSeconds(xid), size / 4));
        }
        return written;
    }

    private Lsn scan(byte[] bytes) throws IOException {
        return WalScanner.scan(FACTS, START, new ByteArrayInputStream(bytes), seen::add);
    }

    private WalScanner.Outcome scanFirst(byte[] bytes, long number) throws IOException {
        return WalScanner.scanFirstSegment(FACTS, SIZE.startOf(number), new ByteArrayInputStream(bytes), seen::add);
    }
}
