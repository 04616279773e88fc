package org.walferry.recovery.rejoin;

import org.walferry.core.wal.ControlFile;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.TimelineHistory;

/** What is done with a data directory whose WAL shows no difference from the primary's before the fork. */
sealed interface Way {
    record Keep() implements Way {}

    record RewindTo(Lsn fork) implements Way {}

    record Reseed(String reason) implements Way {}

    /**
     * @param nothingLeft the node has no WAL beyond the fork
     * @param wasStandby it has only ever replayed, so its control file tells how far
     */
    static Way choose(
            ControlFile control, Parting parting, TimelineHistory primary, boolean nothingLeft, boolean wasStandby) {
        TimelineHistory own = parting.history();
        if (primary.contradicts(own)) {
            return new Reseed("the primary's history has another timeline by the number of this node's");
        }
        if (parting.fork().isPresent() && !parting.compared()) {
            return new Reseed("no WAL from before the fork is left on both hosts, to show that they share it");
        }
        if (wasStandby && primary.contains(own.timeline()) && control.canFollow(primary)) {
            return new Keep();
        }
        if (parting.fork().isEmpty()) {
            return new Reseed("this node's server is on the primary's own timeline, but not as its standby");
        }
        Lsn fork = parting.fork().get();
        boolean endsAtFork = nothingLeft
                && control.checkpoint().isBefore(fork)
                && !control.minRecoveryPoint().isAfter(fork);
        return endsAtFork ? new Keep() : new RewindTo(fork);
    }
}
