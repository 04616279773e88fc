package org.walferry.cluster.protocol;

import java.util.Optional;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.TimelineHistory;

/** A standby's unbroken WAL. {@code owed} is how far it once reached, which is beyond {@code end} after damage. */
public record ReceivedWal(TimelineHistory history, Lsn end, Lsn owed) {
    /** The part of a member's WAL that would take ours further. */
    Optional<WalPosition> gainFrom(WalPosition theirs) {
        if (theirs.timeline() > history.timeline()) {
            return Optional.of(theirs);
        }
        Lsn shared = history.endOf(theirs.timeline())
                .map(fork -> Lsn.min(fork, theirs.end()))
                .orElse(theirs.end());
        return history.contains(theirs.timeline()) && shared.isAfter(end)
                ? Optional.of(new WalPosition(theirs.timeline(), shared))
                : Optional.empty();
    }

    /** Whether a member has WAL that is not on our history. */
    boolean leavesBehind(WalPosition theirs) {
        return !history.includes(theirs.timeline(), theirs.end());
    }
}
