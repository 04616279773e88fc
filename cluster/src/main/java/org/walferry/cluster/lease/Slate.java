package org.walferry.cluster.lease;

import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.walferry.core.members.Term;

/**
 * The primary's word on who may take over from it.
 *
 * @param edition rises with each change within the term
 * @param leaseMillis the primary's {@code failover_after}
 * @param candidates the first choice first
 * @param standings of every other member, by name; empty while failover is suspended
 * @param quorum null without {@code tail = sync}, or without candidates
 */
public record Slate(
        Term term,
        long edition,
        long leaseMillis,
        Suspension suspension,
        List<MemberId> candidates,
        Map<String, Fitness> standings,
        @Nullable Quorum quorum) {

    /** Why nobody is a candidate, whatever the standbys are like. */
    public enum Suspension {
        NONE,
        GRACE,
        SWITCHOVER,
        PAUSED,
        AGENT_STOPPED,
        MANUAL,
        NO_GUARD
    }

    public static Slate first(Term term, long leaseMillis) {
        return new Slate(term, 0, leaseMillis, Suspension.NONE, List.of(), Map.of(), null);
    }

    public boolean isNewerThan(@Nullable Slate other) {
        return other == null || term.isAfter(other.term) || (term.isSameAs(other.term) && edition > other.edition);
    }

    public Slate inEdition(long next) {
        return new Slate(term, next, leaseMillis, suspension, candidates, standings, quorum);
    }

    /** Without the candidates that the other slate lacks. */
    public Slate narrowedTo(Slate other) {
        List<MemberId> left =
                candidates.stream().filter(other.candidates::contains).toList();
        return new Slate(term, edition, leaseMillis, suspension, left, standings, left.isEmpty() ? null : quorum);
    }
}
