package org.walferry.cluster.protocol;

import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.walferry.core.members.Term;

/**
 * A promotion that has been ordered and is not finished.
 *
 * @param force go on even if {@code fence_command} fails
 * @param target PostgreSQL's recovery target settings, for {@link Mode#TARGET}
 * @param against the term that it is to end; it lapses when a later one turns out to exist
 * @param decidedAt later than every decision that this member has heard of, whatever its clock says
 * @param fenced whether the old primary has been dealt with
 * @param shortfalls whose WAL it goes without
 * @param automatic it rests on the lease; an operator's order makes it the operator's
 */
public record Decision(
        Mode mode,
        boolean force,
        Map<String, String> target,
        Term against,
        Instant decidedAt,
        boolean fenced,
        List<String> notes,
        List<Shortfall> shortfalls,
        boolean automatic) {

    /** An operator's. */
    public Decision(
            Mode mode,
            boolean force,
            Map<String, String> target,
            Term against,
            Instant decidedAt,
            boolean fenced,
            List<String> notes,
            List<Shortfall> shortfalls) {
        this(mode, force, target, against, decidedAt, fenced, notes, shortfalls, false);
    }

    public enum Mode {
        SMART,
        FAST,
        TARGET,
        SWITCHOVER,
        /** A former primary takes over again with its own WAL, and abandons its successor's. */
        FAILBACK
    }

    public String oldPrimary() {
        return against.primary();
    }

    public long stamp() {
        return decidedAt.toEpochMilli();
    }

    /** For the output and the report. */
    public List<String> allNotes() {
        return Stream.concat(notes.stream(), shortfalls.stream().map(Shortfall::text))
                .toList();
    }

    Decision as(Mode newMode, boolean newForce, Map<String, String> newTarget) {
        return new Decision(newMode, force || newForce, newTarget, against, decidedAt, fenced, notes, shortfalls);
    }

    Decision asFenced() {
        return new Decision(mode, force, target, against, decidedAt, true, notes, shortfalls, automatic);
    }

    public Decision noting(List<String> more) {
        List<String> all =
                Stream.concat(notes.stream(), more.stream()).distinct().toList();
        return new Decision(mode, force, target, against, decidedAt, fenced, all, shortfalls, automatic);
    }

    Decision lacking(List<Shortfall> newShortfalls) {
        return new Decision(mode, force, target, against, decidedAt, fenced, notes, newShortfalls, automatic);
    }
}
