package org.walferry.recovery.replay;

import org.walferry.core.archive.Archive;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.WalName.Segment;

/** What to answer when PostgreSQL asks for a segment. */
final class RestoreRule {
    private RestoreRule() {}

    /** Where the segment lies in what was received. */
    enum Place {
        /** Another timeline holds this position. */
        OFF_HISTORY,
        /** Not stored, and older than anything that will be. */
        TOO_EARLY,
        /** Stored, or at least acknowledged. */
        WHOLE,
        /** Held to its end as a tail, with more after it. */
        FULL_TAIL,
        /** The tail in which the WAL ends. */
        LAST_TAIL,
        BEYOND;

        static Place of(Segment segment, Received received, Archive archive) {
            SegmentSize size = archive.facts().segmentSize();
            long number = size.numberOf(segment);
            if (!received.history().includes(segment, size)) {
                return OFF_HISTORY;
            }
            if (!size.startOf(number).isBefore(received.end())) {
                return BEYOND;
            }
            if (number < received.first() && !archive.has(segment)) {
                return TOO_EARLY;
            }
            if (number < received.next()
                    || archive.has(segment)
                    || !received.tails().containsKey(number)) {
                return WHOLE;
            }
            return number == size.numberOf(received.end()) ? LAST_TAIL : FULL_TAIL;
        }
    }

    /**
     * @param heldAtFork a newer timeline is known, which the server may not see yet
     * @param inRedo false while the server reads its checkpoint, which says nothing of how far replay is
     * @param local {@code pg_wal} holds this segment, or the start of it
     * @param answeredBefore the server already had this tail, or was sent to its local copy, since it started
     * @param consistent the server could open now
     * @param lossy WAL that was acknowledged is missing at the end
     * @param promotionAsked by anyone; from then on an "absent" that finds nothing local ends recovery
     */
    record Situation(
            Place place,
            Goal goal,
            boolean heldAtFork,
            boolean inRedo,
            boolean local,
            boolean answeredBefore,
            boolean consistent,
            boolean lossy,
            boolean promotionAsked) {}

    enum Answer {
        DELIVER,
        DELIVER_TAIL,
        ABSENT,
        WAIT,
        /** Replay has reached the end, and is to stay there. */
        WAIT_AT_END,
        PROMOTE_THEN_DELIVER_TAIL,
        PROMOTE_THEN_ABSENT
    }

    static Answer decide(Situation s) {
        if (s.goal() == Goal.OPEN_NOW
                && s.consistent()
                && s.inRedo()
                && (s.place() != Place.OFF_HISTORY || s.heldAtFork())) {
            return Answer.PROMOTE_THEN_ABSENT;
        }
        return switch (s.place()) {
            case OFF_HISTORY -> s.heldAtFork() ? localCopyOrWait(s) : Answer.ABSENT;
            case TOO_EARLY -> s.local() || !s.promotionAsked() ? Answer.ABSENT : Answer.WAIT;
            case WHOLE -> Answer.DELIVER;
            case FULL_TAIL -> s.goal() == Goal.FOLLOW ? localCopyOrWait(s) : Answer.DELIVER_TAIL;
            case LAST_TAIL -> atEnd(s, s.answeredBefore() ? Answer.WAIT_AT_END : Answer.DELIVER_TAIL);
            case BEYOND -> atEnd(s, localCopyOrWait(s) == Answer.ABSENT ? Answer.ABSENT : Answer.WAIT_AT_END);
        };
    }

    /** Whether the server may have, from a {@link LiveStream}, what it would otherwise wait for or read locally. */
    static boolean mayStream(Situation s) {
        boolean unfinished = s.place() == Place.FULL_TAIL || s.place() == Place.LAST_TAIL || s.place() == Place.BEYOND;
        return unfinished && s.goal() == Goal.FOLLOW && !s.heldAtFork() && !s.promotionAsked() && !s.lossy();
    }

    private static Answer atEnd(Situation s, Answer whenCatchingUp) {
        boolean mayOpen = s.inRedo() && (s.goal() == Goal.OPEN_NOW || (s.goal() == Goal.OPEN_AT_END && !s.lossy()));
        if (mayOpen) {
            return s.place() == Place.LAST_TAIL ? Answer.PROMOTE_THEN_DELIVER_TAIL : Answer.PROMOTE_THEN_ABSENT;
        }
        if (s.goal() == Goal.FOLLOW || (s.promotionAsked() && s.inRedo())) {
            return localCopyOrWait(s);
        }
        return whenCatchingUp;
    }

    /** "Absent" sends the server to its own copy. Once is enough: after that it is waiting for the rest. */
    static Answer localCopyOrWait(Situation s) {
        boolean worthATry = s.local() && !s.promotionAsked() && (!s.inRedo() || !s.answeredBefore());
        return worthATry ? Answer.ABSENT : Answer.WAIT;
    }
}
