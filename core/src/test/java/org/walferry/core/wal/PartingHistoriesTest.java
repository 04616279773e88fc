package org.walferry.core.wal;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Optional;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class PartingHistoriesTest {
    @ParameterizedTest(name = "{0}")
    @CsvSource({
        "one failover,                   1, ,      2, 1 0/A,       0/A",
        "two failovers since,            1, ,      3, 1 0/A;2 0/F, 0/A",
        "a shared ancestor,              2, 1 0/A, 3, 1 0/A;2 0/F, 0/F",
        "siblings from one position,     2, 1 0/A, 3, 1 0/A,       0/A",
        "two promotions with one number, 2, 1 0/C, 2, 1 0/A,       0/A",
        "the same timeline,              2, 1 0/A, 2, 1 0/A,"
    })
    void findsWhereHistoriesPart(
            String story, int one, String itsForks, int other, String otherForks, String expected) {
        Optional<Lsn> parting = Optional.ofNullable(expected).map(Lsn::parse);

        assertThat(history(one, itsForks).partingFrom(history(other, otherForks)))
                .as(story)
                .isEqualTo(parting);
        assertThat(history(other, otherForks).partingFrom(history(one, itsForks)))
                .as(story)
                .isEqualTo(parting);
    }

    private static TimelineHistory history(int timeline, String forks) {
        return forks == null
                ? TimelineHistory.first()
                : TimelineHistory.parse(timeline, forks.replace(' ', '\t').replace(";", "\twhy\n") + "\twhy\n");
    }
}
