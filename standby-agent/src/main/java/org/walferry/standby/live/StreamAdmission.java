package org.walferry.standby.live;

import java.time.Duration;
import org.walferry.core.Clock;
import org.walferry.core.Deadline;

/** When the server is sent to the stream. One that keeps coming back is held in the hook, or it would ask ten times a second. */
final class StreamAdmission {
    private static final int MOST_IN_VAIN = 4;

    /** Just under the time for which the hook is kept waiting, so that its next call may try again. */
    private static final Duration PAUSE = Duration.ofSeconds(4);

    private final Clock clock;
    private boolean open;
    private long asked = -1;
    private long furthest = -1;
    private int inVain;
    private Deadline nextTry;
    private int awaitedOn;
    private long awaited;
    private Deadline overdueAt;

    StreamAdmission(Clock clock) {
        this.clock = clock;
        nextTry = clock.passed();
        overdueAt = clock.passed();
    }

    void noteRequest(long segment) {
        open = false;
        // A server that fails on a record in two segments asks for each in turn.
        inVain = segment <= furthest || keepFailing() ? inVain : 0;
        furthest = Math.max(furthest, segment);
        asked = segment;
    }

    /**
     * @param next the first segment that is not stored whole
     * @param forkSegment its stream would begin on the parent's timeline; a new primary finishes it at once
     */
    boolean invite(int timeline, long next, long forkSegment) {
        open = asked > forkSegment && !isAwaiting(timeline, next) && (!keepFailing() || nextTry.hasPassed());
        if (open) {
            inVain++;
            nextTry = clock.after(PAUSE);
        }
        return open;
    }

    boolean isOpen() {
        return open;
    }

    void close() {
        open = false;
    }

    /** A stream has lasted, or was ended for a reason of ours. */
    void noteSuccess() {
        inVain = 0;
    }

    /** There is no stream until this segment is stored whole. */
    void await(int timeline, long segment) {
        awaitedOn = timeline;
        awaited = segment;
        overdueAt = clock.after(PAUSE);
    }

    boolean hasAwaitedLong(int timeline, long next) {
        return isAwaiting(timeline, next) && overdueAt.hasPassed();
    }

    private boolean isAwaiting(int timeline, long next) {
        return timeline == awaitedOn && next <= awaited;
    }

    boolean keepFailing() {
        return inVain > MOST_IN_VAIN;
    }
}
