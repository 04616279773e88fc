package org.walferry.core.members;

/**
 * One member's time as the primary, which begins with its promotion. Terms have a total order, even where two promotions
 * chose one timeline: then the later decision wins.
 *
 * @param decidedAt in milliseconds since 1970; zero where an earlier release passed the term on
 */
public record Term(int timeline, String primary, long decidedAt) {
    public boolean isAfter(Term other) {
        return compare(other) > 0;
    }

    public boolean isSameAs(Term other) {
        return compare(other) == 0;
    }

    private int compare(Term other) {
        if (timeline != other.timeline) {
            return Integer.compareUnsigned(timeline, other.timeline);
        }
        if (primary.equals(other.primary) && (decidedAt == 0 || other.decidedAt == 0)) {
            return 0;
        }
        return decidedAt != other.decidedAt
                ? Long.compare(decidedAt, other.decidedAt)
                : primary.compareTo(other.primary);
    }
}
