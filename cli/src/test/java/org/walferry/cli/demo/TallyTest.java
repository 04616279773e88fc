package org.walferry.cli.demo;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Set;
import org.junit.jupiter.api.Test;

class TallyTest {
    @Test
    void aCommitLostInFlightIsCountedButPasses() {
        Tally tally = Tally.of(Set.of(1L, 2L, 3L), Set.of(1L), Set.of(1L, 2L, 4L));
        assertThat(tally).isEqualTo(new Tally(3, 2, 1, 0));
        assertThat(tally.passed()).isTrue();
    }

    @Test
    void aMissingShippedCommitFails() {
        assertThat(Tally.of(Set.of(1L, 2L), Set.of(1L, 2L), Set.of(2L, 3L)).passed())
                .isFalse();
    }

    @Test
    void aRunThatShippedNothingProvesNothing() {
        assertThat(Tally.of(Set.of(), Set.of(), Set.of()).passed()).isFalse();
    }
}
