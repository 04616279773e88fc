package org.walferry.cluster.simulation;

import java.time.Instant;
import org.jspecify.annotations.Nullable;
import org.walferry.cluster.protocol.Event;
import org.walferry.cluster.protocol.Stored;
import org.walferry.cluster.protocol.WalPosition;
import org.walferry.core.members.Term;
import org.walferry.core.wal.Lsn;

/** All that outlives a host's crash, and that a snapshot takes back. */
final class Disk implements Cloneable {
    Stored stored;
    Event.Trigger trigger = Event.Trigger.NONE;
    Instant triggerMadeAt = Instant.EPOCH;

    /** What the server has written or replayed; null without a usable data directory. */
    @Nullable
    Wal data;

    boolean standbySignal = true;

    /** A standby's unbroken WAL; null until its chain has begun. */
    @Nullable
    Wal received;

    /** The first record of the timeline whose history the chain follows. */
    @Nullable
    Wal followed;

    /** What a restore can use. */
    @Nullable
    Wal archived;

    /** The copy of an unfinished restore. */
    @Nullable
    Wal copy;

    /** The highest timeline with a history file in the archive. */
    int newestHistory = 1;

    /** What the checks remember of this host. No driver decides by it. */
    Observed observed = new Observed();

    /** See {@link #observed}. */
    static final class Observed {
        /** The term in which an operator last ordered a promotion that has not taken place. */
        @Nullable
        Term orderedIn;

        /** The latest term that does not depose this server. */
        Term entitledIn = new Term(0, "", 0);

        /** The hosts that have left the stored member list, as bits. */
        int dropped;

        CommitAudit.@Nullable Opening opening;
    }

    Disk(Stored stored) {
        this.stored = stored;
    }

    @Nullable
    WalPosition position() {
        return received == null ? null : new WalPosition(followed.timeline, new Lsn(received.end));
    }

    boolean holds(Wal record) {
        return (received != null && received.contains(record)) || (data != null && data.contains(record));
    }

    Disk snapshot() {
        try {
            Disk copy = (Disk) clone();
            copy.observed = new Observed();
            copy.observed.orderedIn = observed.orderedIn;
            copy.observed.entitledIn = observed.entitledIn;
            copy.observed.dropped = observed.dropped;
            copy.observed.opening = observed.opening;
            return copy;
        } catch (CloneNotSupportedException e) {
            throw new AssertionError(e);
        }
    }
}
