package org.walferry.standby.replay;

import org.walferry.core.wal.ControlFile;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.TimelineHistory;

/** Which side of a fork a server or a backup is on. */
public final class Forks {
    private Forks() {}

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
