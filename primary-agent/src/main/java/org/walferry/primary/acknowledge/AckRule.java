package org.walferry.primary.acknowledge;

/** When {@code archive_command} may succeed. */
final class AckRule {
    private AckRule() {}

    /**
     * @param required standbys that must hold the file; zero in the grace, and where the own archive is to count
     * @param copies standbys that hold it, with no hole before it
     * @param stored it is in the own archive, from which the others can get it later
     * @param awaited a standby that is taking WAL right now does not have it yet
     * @param mayDrop the backlog is full, and the operator chose to discard WAL then
     */
    record Situation(int required, int copies, boolean stored, boolean awaited, boolean mayDrop) {}

    enum Verdict {
        SAFE,
        /** Safe by the promise, but a standby that lacks it now will never get it. */
        SAFE_BUT_NOT_KEPT,
        DROP,
        WAIT
    }

    static Verdict decide(Situation s) {
        if (s.stored() && s.copies() >= s.required()) {
            return Verdict.SAFE;
        }
        boolean enough = s.copies() >= Math.max(1, s.required());
        if (enough && (!s.awaited() || s.mayDrop())) {
            return Verdict.SAFE_BUT_NOT_KEPT;
        }
        return s.mayDrop() ? Verdict.DROP : Verdict.WAIT;
    }
}
