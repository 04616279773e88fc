package org.walferry.core.wal;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.walferry.core.wal.StreamInspector.Verdict;

class StreamInspectorTest {
    private static final long FIRST = 5;

    /** The record begins at every distance from a page's and a segment's end, and the pieces have random sizes. */
    @Test
    void aTablespaceIsFoundBeforeItsLastByteAndNothingElseIs() throws IOException {
        for (int left = 0; left <= 96; left += 8) {
            WalBuilder wal = new WalBuilder(FIRST);
            wal.fillSegmentBut(left);
            WalEvent.CreateTablespace record = wal.createTablespace(16400, "/srv/space");
            wal.commit(7, Instant.EPOCH);

            long passed =
                    passedOf(wal, new StreamInspector(WalBuilder.FACTS, FIRST, () -> null), FIRST, new Random(left));

            assertThat(passed)
                    .as("with %d bytes left", left)
                    .isBetween(record.lsn().value() - 200, record.end().value() - 8);
        }
    }

    @Test
    void soIsOneThatBeganBeforeTheStream() throws IOException {
        WalBuilder wal = new WalBuilder(FIRST);
        wal.fillSegmentBut(16);
        wal.createTablespace(16400, "/srv/space");
        RecordHopper.Earlier earlier = () -> RecordHopper.over(
                        WalBuilder.FACTS, FIRST, new ByteArrayInputStream(wal.segment(FIRST)), () -> null)
                .cut();

        assertThat(new StreamInspector(WalBuilder.FACTS, FIRST + 1, earlier)
                        .inspect(ByteBuffer.wrap(wal.segment(FIRST + 1))))
                .isEqualTo(Verdict.TABLESPACE);
    }

    @Test
    void paddingPassesAndAnotherSegmentsPageDoesNot() throws IOException {
        WalBuilder wal = new WalBuilder(FIRST);
        wal.filler(20_000);
        wal.switchSegment();
        StreamInspector inspector = new StreamInspector(WalBuilder.FACTS, FIRST, () -> null);

        assertThat(inspector.inspect(ByteBuffer.wrap(wal.segment(FIRST)))).isEqualTo(Verdict.PLAIN);
        assertThat(inspector.inspect(ByteBuffer.wrap(wal.segment(FIRST)))).isEqualTo(Verdict.MISPLACED_PAGE);
    }

    /** Where the last piece ends that was found plain. */
    private static long passedOf(WalBuilder wal, StreamInspector inspector, long first, Random random)
            throws IOException {
        for (long number = first; number <= first + 1; number++) {
            byte[] segment = wal.segment(number);
            for (int at = 0; at < segment.length; ) {
                int length = Math.min(segment.length - at, 8 * (1 + random.nextInt(20)));
                Verdict verdict = inspector.inspect(ByteBuffer.wrap(segment, at, length));
                if (verdict != Verdict.PLAIN) {
                    assertThat(verdict).isEqualTo(Verdict.TABLESPACE);
                    return WalBuilder.SIZE.startOf(number).value() + at;
                }
                at += length;
            }
        }
        return Long.MAX_VALUE;
    }
}
