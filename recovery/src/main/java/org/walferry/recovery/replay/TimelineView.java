package org.walferry.recovery.replay;

import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.Postmaster;
import org.walferry.core.wal.TimelineHistory;

/** Which timelines one server gets to see. Used only under the lock of its {@link Replay}. */
final class TimelineView {
    private final PgServer server;
    private int visible = Integer.MAX_VALUE;
    private int taken;
    private boolean hasTarget;
    private long readingPostmaster;
    private boolean readFailed;
    private boolean streaming;

    TimelineView(PgServer server) {
        this.server = server;
    }

    void showUpTo(int timeline) {
        visible = timeline;
    }

    boolean hides(int timeline) {
        return timeline > visible;
    }

    void openAbove(int timeline, boolean atTarget) {
        taken = timeline;
        hasTarget = atTarget;
    }

    /** A server asks for its first segment once it has settled which timeline to follow. */
    void noteSegmentRequest(boolean fails, boolean turnsToStream) {
        readFailed = fails;
        streaming = turnsToStream;
        if (taken > 0) {
            readingPostmaster = postmaster();
        }
    }

    HistoryRule.Answer decide(int timeline, boolean stored, TimelineHistory followed, boolean promotionAsked) {
        boolean starting = taken == 0 || (readingPostmaster != postmaster() && !server.takesConnections());
        // At a stream's end it looks for a new timeline, even if it has been asked to promote.
        boolean seeking = starting || streaming || (readFailed && !promotionAsked);
        return HistoryRule.decide(new HistoryRule.Situation(
                timeline,
                stored,
                followed.contains(timeline),
                followed.timeline(),
                visible,
                taken,
                promotionAsked,
                hasTarget,
                seeking));
    }

    private long postmaster() {
        return server.postmaster().map(Postmaster::pid).orElse(-1L);
    }
}
