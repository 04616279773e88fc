package org.walferry.cluster.protocol;

import java.util.Map;

/**
 * What this process has lately heard of the others.
 *
 * @param primaryHeardAt when its last heartbeat came
 * @param answers by member, unless it was silent when last asked
 * @param silentSince by member, while it is
 * @param announcedAt by member, when it last said that it is promoting; an answer to an earlier question proves nothing
 */
public record Contacts(
        long primaryHeardAt,
        Map<String, Answer> answers,
        Map<String, Long> silentSince,
        Map<String, Long> announcedAt) {
    static final Contacts NONE = new Contacts(Moment.NEVER, Map.of(), Map.of(), Map.of());

    Contacts heardPrimary(long now) {
        return new Contacts(now, answers, silentSince, announcedAt);
    }

    Contacts answered(String member, Answer answer) {
        return new Contacts(
                primaryHeardAt, Maps.with(answers, member, answer), Maps.without(silentSince, member), announcedAt);
    }

    Contacts silent(String member, long now) {
        long since = silentSince.getOrDefault(member, now);
        return new Contacts(
                primaryHeardAt, Maps.without(answers, member), Maps.with(silentSince, member, since), announcedAt);
    }

    Contacts announced(String member, long now) {
        return new Contacts(primaryHeardAt, answers, silentSince, Maps.with(announcedAt, member, now));
    }

    /** What was said in an earlier term says nothing of this one. */
    Contacts inNewTerm() {
        return new Contacts(Moment.NEVER, Map.of(), silentSince, announcedAt);
    }

    boolean hasHeardPrimarySince(long moment) {
        return primaryHeardAt >= moment;
    }
}
