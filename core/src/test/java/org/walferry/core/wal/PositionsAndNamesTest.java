package org.walferry.core.wal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.Locale;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import net.jqwik.api.constraints.IntRange;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.walferry.core.Failure;
import org.walferry.core.wal.WalName.Segment;

class PositionsAndNamesTest {
    @Property(seed = "1")
    void aPositionSurvivesPrintingAndSortsUnsigned(@ForAll long a, @ForAll long b) {
        assertThat(Lsn.parse(new Lsn(a).toString().toLowerCase(Locale.ROOT))).isEqualTo(new Lsn(a));
        assertThat(new Lsn(a).isBefore(new Lsn(b)))
                .isEqualTo("%016X".formatted(a).compareTo("%016X".formatted(b)) < 0);
    }

    @ParameterizedTest
    @ValueSource(strings = {"", "0", "0/", "/1", "0/123456789", "-1/0", "0/G", "1/2/3", "٣/1"})
    void aMalformedPositionIsRefused(String text) {
        assertThatThrownBy(() -> Lsn.parse(text)).isInstanceOf(Failure.class).hasMessageContaining("0/3000148");
    }

    @ParameterizedTest
    @CsvSource({
        "1, 1/FFF00001, 000000020000000100000FFF",
        "16, 1/FFF00001, 0000000200000001000000FF",
        "1024, 1/FFF00001, 000000020000000100000003",
        "16, FFFFFFFF/FFFFFFFF, 00000002FFFFFFFF000000FF"
    })
    void namesDependOnTheSegmentSize(int megabytes, String lsn, String name) {
        SegmentSize size = new SegmentSize(megabytes << 20);
        assertThat(size.segment(2, size.numberOf(Lsn.parse(lsn))))
                .isEqualTo(WalName.parse(name))
                .hasToString(name);
    }

    @Property(seed = "2")
    void aPositionIsItsSegmentsStartPlusItsOffset(@ForAll long value, @ForAll @IntRange(min = 20, max = 30) int shift) {
        SegmentSize size = new SegmentSize(1 << shift);
        Lsn lsn = new Lsn(value);
        Segment reread =
                (Segment) WalName.parse(size.segment(1, size.numberOf(lsn)).text());
        assertThat(size.startOf(size.numberOf(reread)).plus(size.offsetOf(lsn))).isEqualTo(lsn);
    }

    @ParameterizedTest
    @ValueSource(ints = {0, 1 << 19, 3 << 20, Integer.MIN_VALUE})
    void anImpossibleSegmentSizeIsRefused(int bytes) {
        assertThatThrownBy(() -> new SegmentSize(bytes)).isInstanceOf(Failure.class);
    }

    @ParameterizedTest
    @CsvSource({
        "00000002.history, History",
        "000000010000000000000003.partial, Partial",
        "000000010000000000000003.00000028.backup, BackupLabel",
        "00000001000000000000000a, Other",
        "000000000000000000000003, Other",
        "00000000.history, Other",
        "..x, Other"
    })
    void eachKindOfNameIsRecognised(String text, String kind) {
        assertThat(WalName.parse(text).getClass().getSimpleName()).isEqualTo(kind);
        assertThat(WalName.parse(text)).hasToString(text);
    }

    @Test
    void historyFilesSortFirst() {
        assertThat(WalName.parse("0000000A.history")).isLessThan(WalName.parse("000000010000000000000001"));
    }

    @Property(tries = 3000, seed = "3")
    void aNameIsKeptExactlyOrRefused(@ForAll("nearlyNames") String text) {
        if (text.matches("[A-Za-z0-9.]{1,64}") && !text.replace(".", "").isEmpty()) {
            assertThat(WalName.parse(text).text()).isEqualTo(text);
        } else {
            assertThatThrownBy(() -> WalName.parse(text)).isInstanceOf(Failure.class);
        }
    }

    @Provide
    Arbitrary<String> nearlyNames() {
        return Arbitraries.of(
                        "00000001",
                        "0000000A",
                        "FFFFFFFF",
                        "0",
                        "a",
                        ".",
                        "/",
                        "\n",
                        "é",
                        "\0",
                        ".history",
                        ".partial",
                        ".backup")
                .list()
                .ofMaxSize(10)
                .map(parts -> String.join("", parts));
    }
}
