package org.walferry.core.wal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.walferry.core.wal.WalBuilder.SIZE;

import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import net.jqwik.api.constraints.Size;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.walferry.core.Failure;
import org.walferry.core.wal.TimelineHistory.Fork;

class TimelineHistoryTest {
    @Test
    void theForksSegmentBelongsToTheChild() {
        TimelineHistory history = TimelineHistory.parse(
                4, "1\t0/3000A0\tno recovery target specified\n\n3\t0/500000\tbefore 2026-01-01\n");

        assertThat(LongStream.rangeClosed(2, 5)
                        .mapToObj(n -> history.segmentFor(n, SIZE).timeline()))
                .containsExactly(1, 3, 3, 4);
        assertThat(history.timelineAt(Lsn.parse("0/30009F"))).isEqualTo(1);
        assertThat(history.timelineAt(Lsn.parse("0/3000A0"))).isEqualTo(3);
        assertThat(history.contains(2)).isFalse();
        assertThat(history.endOf(4)).isEmpty();
        assertThat(history.origin()).contains(new Fork(3, Lsn.parse("0/500000"), "before 2026-01-01"));
    }

    @Test
    void aLaterForkAtAnEarlierPositionOverridesTheOneBefore() {
        TimelineHistory history = TimelineHistory.parse(3, "1\t0/900000\tx\n2\t0/400000\ty\n");

        assertThat(history.timelineAt(Lsn.parse("0/300000"))).isEqualTo(1);
        assertThat(history.timelineAt(Lsn.parse("0/500000"))).isEqualTo(3);
    }

    @ParameterizedTest
    @ValueSource(strings = {"2", "x\t0/1", "2\t0-1", "1\t0/2", "3\t0/2", "9999999999\t0/2"})
    void aBadLineIsNamed(String line) {
        assertThatThrownBy(() -> TimelineHistory.parse(3, "1\t0/1\tfine\n" + line))
                .isInstanceOf(Failure.class)
                .hasMessageContaining("line 2 of 00000003.history");
    }

    @Property(seed = "4")
    void aWrittenHistoryReadsBack(@ForAll @Size(max = 20) List<Long> positions) {
        List<Fork> forks = IntStream.range(0, positions.size())
                .mapToObj(i -> new Fork(2 * i + 1, new Lsn(positions.get(i)), "at restore point \"a\tb\""))
                .toList();
        String text = forks.stream()
                .map(f -> f.parent() + "\t" + f.at() + "\t" + f.reason() + "\n")
                .collect(Collectors.joining("\n"));

        assertThat(TimelineHistory.parse(50, text).forks()).isEqualTo(forks);
    }

    @Property(tries = 3000, seed = "5")
    void anyTextGivesAscendingAncestorsOrAFailure(@ForAll("nearlyHistories") String text) {
        try {
            assertThat(TimelineHistory.parse(4, text).forks().stream()
                            .map(Fork::parent)
                            .toList())
                    .isSorted()
                    .doesNotHaveDuplicates()
                    .isSubsetOf(1, 2, 3);
        } catch (Failure refused) {
            assertThat(refused.what()).matches("line \\d+ of 00000004.history .*");
        }
    }

    @Provide
    Arbitrary<String> nearlyHistories() {
        return Arbitraries.of("1\t0/1\n", "2\t0/2\n", "3", "4", "\t", "\n", "\r", "#", "0/A", "/", "-", "\0", "99999")
                .list()
                .ofMaxSize(6)
                .map(parts -> String.join("", parts));
    }
}
