package org.walferry.recovery.walindex;

import java.time.Instant;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.walferry.core.wal.WalEvent;
import org.walferry.core.wal.WalEvent.Abort;
import org.walferry.core.wal.WalEvent.Commit;
import org.walferry.core.wal.WalEvent.RestorePoint;

/**
 * What starts in a stretch of stored segments: in one, or in a run of them merged.
 *
 * @param outcomes null if no transaction ends here
 * @param landmarks whether a drop, an in-place update of a shared catalog or a change of limits starts here; null in an
 *     index from before that was noted
 */
record Summary(
        Stretch stretch,
        State state,
        long storedBytes,
        @Nullable Outcomes outcomes,
        @Nullable Commit lastCommit,
        List<RestorePoint> restorePoints,
        @Nullable Boolean landmarks) {

    enum State {
        WHOLE,
        /** The last record may be an event, and ends in a segment that could not be read yet. */
        OPEN,
        DAMAGED
    }

    /** Bounds on the commits and aborts. Neither xids nor times need ascend in the log. */
    record Outcomes(long lowestXid, long highestXid, Instant latest) {
        Outcomes and(Outcomes other) {
            return new Outcomes(
                    Math.min(lowestXid, other.lowestXid),
                    Math.max(highestXid, other.highestXid),
                    latest.isAfter(other.latest) ? latest : other.latest);
        }

        static Optional<Outcomes> of(WalEvent event) {
            if (event instanceof Commit commit) {
                return Optional.of(new Outcomes(commit.xid(), commit.xid(), commit.time()));
            }
            return event instanceof Abort abort
                    ? Optional.of(new Outcomes(abort.xid(), abort.xid(), abort.time()))
                    : Optional.empty();
        }
    }

    Summary {
        Objects.requireNonNull(stretch);
        Objects.requireNonNull(state);
        restorePoints = List.copyOf(restorePoints);
    }

    boolean mayHoldLandmarks() {
        return landmarks == null || landmarks;
    }

    /** Merges peerWatch. A segment that is not whole stays by itself, since it is going to change. */
    static List<Summary> runsOf(List<Summary> segments) {
        Deque<Summary> runs = new ArrayDeque<>();
        for (Summary next : segments) {
            Summary last = runs.peekLast();
            boolean joins = last != null
                    && last.state == State.WHOLE
                    && next.state == State.WHOLE
                    && last.stretch.last() + 1 == next.stretch.first();
            runs.add(joins ? runs.removeLast().followedBy(next) : next);
        }
        return List.copyOf(runs);
    }

    private Summary followedBy(Summary next) {
        return new Summary(
                new Stretch(stretch.timeline(), stretch.first(), next.stretch.last()),
                State.WHOLE,
                storedBytes + next.storedBytes,
                Stream.of(outcomes, next.outcomes)
                        .filter(Objects::nonNull)
                        .reduce(Outcomes::and)
                        .orElse(null),
                next.lastCommit != null ? next.lastCommit : lastCommit,
                Stream.concat(restorePoints.stream(), next.restorePoints.stream())
                        .toList(),
                mayHoldLandmarks() || next.mayHoldLandmarks());
    }

    /** Takes in the events of one segment as a scan reports them. */
    static final class Tally implements Consumer<WalEvent> {
        private final List<RestorePoint> restorePoints = new ArrayList<>();
        private @Nullable Outcomes outcomes;
        private @Nullable Commit lastCommit;
        private boolean landmarks;

        @Override
        public void accept(WalEvent event) {
            Outcomes.of(event).ifPresent(one -> outcomes = outcomes == null ? one : outcomes.and(one));
            if (event instanceof Commit commit) {
                lastCommit = commit;
            } else if (event instanceof RestorePoint point) {
                restorePoints.add(point);
            }
            landmarks |= event instanceof WalEvent.Drop
                    || event instanceof WalEvent.InplaceUpdate
                    || event instanceof WalEvent.ParameterChange;
        }

        Summary summary(Stretch segment, State state, long storedBytes) {
            return new Summary(segment, state, storedBytes, outcomes, lastCommit, restorePoints, landmarks);
        }
    }
}
