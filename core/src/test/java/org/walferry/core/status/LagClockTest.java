package org.walferry.core.status;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Test;
import org.walferry.core.wal.Lsn;

class LagClockTest {
    private final AtomicLong now = new AtomicLong();
    private final LagClock clock = new LagClock(now::get);

    private void writeEverySecond(int seconds) {
        for (int second = 1; second <= seconds; second++) {
            now.set(TimeUnit.SECONDS.toNanos(second));
            clock.note(new Lsn(second * 100L));
        }
    }

    @Test
    void lagIsTheAgeOfTheFirstWalThatTheFollowerLacks() {
        writeEverySecond(10);
        assertThat(clock.ageOfFirstAfter(new Lsn(300))).isEqualTo(Duration.ofSeconds(6));
        assertThat(clock.ageOfFirstAfter(new Lsn(1000))).isZero();
    }

    @Test
    void aLongOutageIsNeverUnderstated() {
        writeEverySecond(10_000);
        for (int second = 1; second < 10_000; second += 97) {
            assertThat(clock.ageOfFirstAfter(new Lsn(second * 100L)))
                    .isGreaterThanOrEqualTo(Duration.ofSeconds(10_000 - second - 1));
        }
    }
}
