package org.walferry.node.failover;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class BootClockTest {
    private final BootClock clock = new BootClock(10_000);

    @Test
    void aSuspensionAfterARenewalWasAskedForDoesNotLengthenIt() {
        clock.compare(50_000, 0);
        clock.compare(51_000, 1000);
        clock.compare(3_651_500, 1500);

        assertThat(clock.onBootClock(1000 + 9000)).isEqualTo(60_000);
        clock.compare(3_654_000, 4000);
        assertThat(clock.onBootClock(4000 + 9000)).isEqualTo(3_663_000);
    }

    @Test
    void aPauseBetweenTheTwoReadingsDoesNotShortenALease() {
        clock.compare(50_000, 0);
        clock.compare(51_000, 8000);

        assertThat(clock.onBootClock(9000 + 9000)).isEqualTo(68_000);
    }
}
