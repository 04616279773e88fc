package org.walferry.standby.live;

import java.time.Duration;
import java.time.Instant;
import org.walferry.core.Clock;

final class SteppedClock implements Clock {
    private long nanos;

    void pass(Duration time) {
        nanos += time.toNanos();
    }

    @Override
    public Instant now() {
        return Instant.EPOCH.plusNanos(nanos);
    }

    @Override
    public long nanos() {
        return nanos;
    }
}
