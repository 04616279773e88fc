package org.walferry.core.wal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.junit.jupiter.api.Test;

class SegmentStreamTest {
    @Test
    void itOpensEachSegmentWhenItGetsThereAndNeverReadsPastAHole() throws IOException {
        List<Long> opened = new ArrayList<>();
        try (SegmentStream wal = new SegmentStream(5, number -> {
            opened.add(number);
            return number == 7 ? Optional.empty() : holding(number);
        })) {
            assertThat(wal.read()).isEqualTo(5);
            assertThat(opened).containsExactly(5L);

            assertThat(wal.readNBytes(10)).containsExactly(6);
            assertThat(wal.read()).isEqualTo(-1);
            assertThat(opened).containsExactly(5L, 6L, 7L);
        }
    }

    @Test
    void aSegmentThatFailsToOpenIsNamedAndNotPassedOver() throws IOException {
        try (SegmentStream wal = new SegmentStream(5, number -> {
            if (number == 6) {
                throw new IOException("damaged");
            }
            return holding(number);
        })) {
            assertThatThrownBy(() -> wal.readNBytes(10)).hasMessage("damaged");
            assertThat(wal.number()).isEqualTo(6);
            assertThat(wal.read()).isEqualTo(-1);
        }
    }

    private static Optional<InputStream> holding(long number) {
        return Optional.of(new ByteArrayInputStream(new byte[] {(byte) number}));
    }
}
