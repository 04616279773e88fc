package org.walferry.primary.backlog;

import java.util.List;

/** Whom the primary gives up, and from where it keeps WAL. */
final class BacklogRule {
    private BacklogRule() {}

    /**
     * A member that has not been given up.
     *
     * @param owedBytes what the own archive holds that the member lacks
     * @param restart from where its server may ask again, which is worth keeping in case its copy is damaged
     * @param spareBytes what the own archive holds from there on
     */
    record Need(
            String member,
            boolean connected,
            boolean known,
            long next,
            long owedBytes,
            long restart,
            long spareBytes) {}

    /** Over the limit, and not needed: enough others are further on. In the grace, one that is seeding is spared. */
    static List<String> toGiveUp(List<Need> needs, long limit, int required, boolean grace) {
        return needs.stream()
                .filter(need -> need.owedBytes() > limit && !(grace && need.connected()))
                .filter(need -> needs.stream()
                                .filter(other -> other.known() && other.next() > need.next())
                                .count()
                        >= required)
                .map(Need::member)
                .toList();
    }

    /** A member that has not been heard from might need anything. */
    static long keepFrom(List<Need> needs, long limit, long oldestUnacknowledged) {
        return needs.stream()
                .mapToLong(need -> !need.known()
                        ? 0
                        : need.spareBytes() > limit ? need.next() : Math.min(need.next(), need.restart()))
                .reduce(oldestUnacknowledged, Math::min);
    }
}
