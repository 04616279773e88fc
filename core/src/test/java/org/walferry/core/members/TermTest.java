package org.walferry.core.members;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import org.junit.jupiter.api.Test;

class TermTest {
    private static final List<Term> ASCENDING = List.of(
            new Term(1, "a", 1),
            new Term(1, "b", 1),
            new Term(1, "a", 2),
            new Term(1, "b", 9),
            new Term(2, "c", 0),
            new Term(2, "a", 1),
            new Term(Integer.MIN_VALUE, "a", 1));

    @Test
    void termsAreTotallyOrderedByTimelineThenDecisionThenName() {
        for (int i = 0; i < ASCENDING.size(); i++) {
            for (int j = 0; j < ASCENDING.size(); j++) {
                assertThat(ASCENDING.get(i).isAfter(ASCENDING.get(j)))
                        .as("%d after %d", i, j)
                        .isEqualTo(i > j);
                assertThat(ASCENDING.get(i).isSameAs(ASCENDING.get(j)))
                        .as("%d as %d", i, j)
                        .isEqualTo(i == j);
            }
        }
    }

    @Test
    void aTermIsTheSameAfterTheLastReleaseHasDroppedItsTime() {
        assertThat(new Term(2, "a", 0).isSameAs(new Term(2, "a", 7))).isTrue();
        assertThat(new Term(2, "a", 7).isSameAs(new Term(2, "a", 0))).isTrue();
    }
}
