package org.walferry.recovery.replay;

/**
 * What to answer when PostgreSQL asks for a history file. It asks in the same way for two reasons: to find a timeline
 * to follow, and, when recovery ends, to take the first number whose file is absent.
 */
final class HistoryRule {
    private HistoryRule() {}

    /**
     * @param ancestor the received WAL has come by way of that timeline
     * @param followed the timeline of the received WAL
     * @param visible the newest that the server may follow
     * @param taken the new timeline must be higher than this
     * @param hasTarget recovery ends at a target, without anyone asking
     * @param seeking the server is starting, or has failed to read a segment: it would follow what it finds
     */
    record Situation(
            int timeline,
            boolean stored,
            boolean ancestor,
            int followed,
            int visible,
            int taken,
            boolean promotionAsked,
            boolean hasTarget,
            boolean seeking) {}

    enum Answer {
        DELIVER,
        ABSENT,
        /** An empty file, which only says that the number is taken. */
        PLACEHOLDER
    }

    static Answer decide(Situation s) {
        if (s.stored() && (s.timeline() <= s.visible() || s.promotionAsked())) {
            return Answer.DELIVER;
        }
        int newest = Math.min(s.followed(), s.visible());
        if (s.timeline() <= newest) {
            // A number that a promotion has skipped would end the search for the timeline after it.
            return s.ancestor() || s.timeline() == newest ? Answer.ABSENT : Answer.PLACEHOLDER;
        }
        boolean choosing = (s.promotionAsked() || s.hasTarget()) && !s.seeking();
        boolean taken = s.stored() || s.timeline() <= s.taken();
        return choosing && taken ? Answer.PLACEHOLDER : Answer.ABSENT;
    }
}
