package org.walferry.cluster.protocol;

import java.time.Instant;

/** When an event is reported. {@code millis} is on a monotonic clock, and means nothing after a restart. */
public record Moment(Instant wall, long millis) {
    /** Before any real moment, and far enough from overflow. */
    static final long NEVER = Long.MIN_VALUE / 2;
}
