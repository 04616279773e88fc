package org.walferry.standby.live;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import org.junit.jupiter.api.Test;
import org.walferry.core.wal.Lsn;

class DelayLineTest {
    private final SteppedClock clock = new SteppedClock();

    @Test
    void nothingIsReleasedBeforeItsTimeOrMuchAfterIt() {
        DelayLine line = new DelayLine(clock, Duration.ofSeconds(1));

        // A byte arrives each millisecond.
        for (long now = 1; now < 3000; now++) {
            clock.pass(Duration.ofMillis(1));
            assertThat(line.release(new Lsn(now)).value()).isBetween(Math.max(0, now - 1052), Math.max(0, now - 1000));
            assertThat(line.untilNext(Duration.ofHours(1))).isLessThanOrEqualTo(Duration.ofMillis(1050));
        }
    }
}
