package org.walferry.recovery.rejoin;

import java.util.Optional;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.TimelineHistory;

/**
 * How a node's WAL on one history stands to the primary's.
 *
 * @param fork where the history files say that the two part
 * @param difference the first byte before that which the primary has otherwise, or has not written
 * @param compared false if no WAL before the fork is left at both ends
 */
record Parting(TimelineHistory history, Optional<Lsn> fork, Optional<Lsn> difference, boolean compared) {
    /** From here on the WAL is this node's alone. */
    Optional<Lsn> at() {
        return difference.or(() -> fork);
    }
}
