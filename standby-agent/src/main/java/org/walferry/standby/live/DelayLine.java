package org.walferry.standby.live;

import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Collections;
import java.util.Deque;
import java.util.List;
import org.walferry.core.Clock;
import org.walferry.core.Deadline;
import org.walferry.core.wal.Lsn;

/**
 * Holds WAL back from the stream until {@code apply_delay} has passed since it arrived. PostgreSQL would wait by itself,
 * but any promotion replays all that it was sent, and with it the mistake that the delay is there for.
 */
final class DelayLine {
    /** What arrives within this time is released together, so a segment needs few entries. */
    private static final Duration GRAIN = Duration.ofMillis(50);

    private record Held(Lsn end, Deadline due) {}

    private final Clock clock;
    private final Duration delay;
    private final Deque<Held> held = new ArrayDeque<>();
    private Lsn released = Lsn.ZERO;

    DelayLine(Clock clock, Duration delay) {
        this.clock = clock;
        this.delay = delay;
    }

    /** How much may be sent. WAL counts as arriving when it is first shown here. */
    Lsn release(Lsn received) {
        if (delay.isZero()) {
            return received;
        }
        Held last = held.peekLast();
        if (received.isAfter(last == null ? released : last.end)) {
            boolean joins = last != null && last.due.left().compareTo(delay) >= 0;
            held.addLast(new Held(received, joins ? held.removeLast().due : clock.after(delay.plus(GRAIN))));
        }
        while (!held.isEmpty() && held.getFirst().due.hasPassed()) {
            released = held.removeFirst().end;
        }
        return released;
    }

    /** The time until more is due, or {@code longest} if that is sooner. */
    Duration untilNext(Duration longest) {
        return held.isEmpty()
                ? longest
                : Collections.min(List.of(longest, held.getFirst().due.left()));
    }
}
