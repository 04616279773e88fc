package org.walferry.standby.replay;

import java.util.Comparator;
import java.util.stream.Stream;
import org.walferry.core.wal.ControlFile;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.TimelineHistory;

/** Where timelines part. */
public final class Forks {
    private Forks() {}

    /** The first position that two different timelines' histories give to different timelines. */
    public static Lsn divergence(TimelineHistory one, TimelineHistory other) {
        return Stream.concat(one.forks().stream(), other.forks().stream())
                .map(TimelineHistory.Fork::at)
                .filter(at -> one.timelineAt(at) != other.timelineAt(at))
                .min(Comparator.naturalOrder())
                .orElse(Lsn.ZERO);
    }

    /** Whether a stopped server's data holds nothing that this history has left behind. */
    public static boolean canFollow(ControlFile control, TimelineHistory history) {
        return isOn(history, control.timeline(), control.checkpoint().plus(1))
                && (control.minRecoveryTimeline() == 0
                        || isOn(history, control.minRecoveryTimeline(), control.minRecoveryPoint()));
    }

    /** Whether the WAL of a timeline up to {@code end} is part of the history. */
    public static boolean isOn(TimelineHistory history, int timeline, Lsn end) {
        return history.contains(timeline)
                && history.endOf(timeline).filter(end::isAfter).isEmpty();
    }
}
