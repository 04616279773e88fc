package org.walferry.core.wal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.walferry.core.wal.WalBuilder.FACTS;
import static org.walferry.core.wal.WalBuilder.SIZE;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import net.jqwik.api.constraints.IntRange;
import net.jqwik.api.constraints.Size;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.walferry.core.Failure;
import org.walferry.core.wal.WalName.Segment;

class PageHeaderTest {
    private static final Segment NAME = SIZE.segment(1, 5);

    @Test
    void aTimelinesFirstSegmentMayStartOnItsParent() {
        ByteBuffer page =
                ByteBuffer.allocate(50).position(10).put(header(FACTS)).position(10);

        PageHeader.requireFirstPage(page, NAME.onTimeline(3), FACTS);

        assertThat(page.position()).isEqualTo(10);
    }

    @Test
    void anUpgradedClustersSegmentIsRefusedWithBothIdentifiers() {
        assertThatThrownBy(() -> require(header(new ClusterFacts(-2, 17, SIZE))))
                .hasMessageContainingAll("18446744073709551614", "7400000000000000001", "walferry init");
    }

    @ParameterizedTest
    @CsvSource({"0, page magic", "4, timeline", "10, address", "34, segment size", "37, page size"})
    void theFieldAtFaultIsNamed(int offset, String field) {
        byte[] header = header(FACTS);
        header[offset] ^= 0x40;

        assertThatThrownBy(() -> require(header))
                .isInstanceOf(Failure.class)
                .hasMessageContainingAll(NAME.text(), field);
    }

    @Property(seed = "6")
    void anyChangeToAnIdentifyingFieldIsRefused(
            @ForAll("identifyingBytes") int offset, @ForAll @IntRange(min = 1, max = 255) int flip) {
        byte[] header = header(FACTS);
        header[offset] ^= (byte) flip;

        assertThatThrownBy(() -> require(header)).isInstanceOf(Failure.class);
    }

    @Provide
    Arbitrary<Integer> identifyingBytes() {
        return Arbitraries.integers().between(0, 39).filter(at -> at < 2 || (at >= 4 && at < 16) || at >= 24);
    }

    @Property(seed = "7")
    void noiseOfAnyLengthIsRefused(@ForAll @Size(max = 60) byte[] noise) {
        assertThatThrownBy(() -> require(noise)).isInstanceOf(Failure.class);
    }

    @Test
    void aRecycledOrAbsentFileDoesNotHoldTheSegment(@TempDir Path dir) throws IOException {
        Path file = Files.write(dir.resolve("file"), header(FACTS));

        assertThat(PageHeader.holds(file, NAME, FACTS)).isTrue();
        assertThat(PageHeader.holds(file, SIZE.segment(1, 9), FACTS)).isFalse();
        assertThat(PageHeader.holds(dir.resolve("absent"), NAME, FACTS)).isFalse();
    }

    private static void require(byte[] header) {
        PageHeader.requireFirstPage(ByteBuffer.wrap(header), NAME, FACTS);
    }

    private static byte[] header(ClusterFacts facts) {
        WalBuilder wal = new WalBuilder(facts, 5);
        wal.filler(1);
        return Arrays.copyOf(wal.bytes(), PageHeader.LONG_BYTES);
    }
}
