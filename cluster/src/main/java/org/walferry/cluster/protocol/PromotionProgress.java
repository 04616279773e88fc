package org.walferry.cluster.protocol;

import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.walferry.core.members.Member;
import org.walferry.core.wal.Lsn;

/**
 * How far this process has come with a promotion. After a crash it starts again from the decision.
 *
 * @param triggerPending a command gave the order, and the trigger does not show it yet
 * @param stale this process found the order when it started, long after it was given
 */
public record PromotionProgress(
        boolean triggerPending, boolean stale, Canvass canvass, Fencing fencing, Fetching fetching) {
    static final PromotionProgress NONE =
            new PromotionProgress(false, false, Canvass.begun(false, Moment.NEVER), Fencing.NONE, Fetching.NONE);

    /**
     * The asking of the other members.
     *
     * @param listIsFresh the primary was heard just before the decision, so it can hardly have changed anything since
     * @param listenUntil until then, a member unknown to us may still offer its list
     * @param last the last round that still counts
     * @param signs of life, since the round that is under way began
     * @param recalled signs from members that a round had found silent, for which all were asked once more
     */
    public record Canvass(
            boolean listIsFresh,
            long listenUntil,
            boolean asking,
            @Nullable Round last,
            Set<Sign> signs,
            Set<Sign> recalled) {
        static Canvass begun(boolean listIsFresh, long listenUntil) {
            return new Canvass(listIsFresh, listenUntil, false, null, Set.of(), Set.of());
        }

        Canvass with(boolean nowAsking, @Nullable Round round) {
            return new Canvass(listIsFresh, listenUntil, nowAsking, round, signs, recalled);
        }

        Canvass with(Set<Sign> newSigns, Set<Sign> nowRecalled) {
            return new Canvass(listIsFresh, listenUntil, asking, last, newSigns, nowRecalled);
        }
    }

    /** A member has called us, or else answered a call. */
    public record Sign(String member, boolean isAnswer) {}

    public record Round(long endedAt, Set<Member> asked, Map<String, Answer> answers) {}

    /** @param failure how the last attempt failed */
    public record Fencing(
            boolean running, long notBefore, @Nullable String failure) {
        static final Fencing NONE = new Fencing(false, Moment.NEVER, null);
    }

    /**
     * @param claims how far each standby has said that it is; that WAL may have been acknowledged
     * @param tried those who were tried since the last round
     * @param blocked WAL that we must have, and could not get
     */
    public record Fetching(
            boolean running,
            Map<String, WalPosition> claims,
            Set<String> tried,
            Set<String> diverged,
            @Nullable Blocked blocked) {
        static final Fetching NONE = new Fetching(false, Map.of(), Set.of(), Set.of(), null);

        Fetching blockedBy(@Nullable Blocked cause) {
            return new Fetching(running, claims, tried, diverged, cause);
        }
    }

    /** Ours has ended at {@code ownEnd} all the time since {@code since}. */
    public record Blocked(String member, WalPosition theirs, Lsn ownEnd, long since) {}

    /** A stale order is never carried out before the primary has been asked, however lately that was heard. */
    PromotionProgress asStale(boolean isStale) {
        Canvass asked = new Canvass(
                canvass.listIsFresh() && !isStale,
                canvass.listenUntil(),
                canvass.asking(),
                canvass.last(),
                canvass.signs(),
                canvass.recalled());
        return new PromotionProgress(triggerPending, isStale, asked, fencing, fetching);
    }

    /** A new order renews a stale decision. */
    PromotionProgress withTriggerPending(boolean pending) {
        return new PromotionProgress(pending, stale && !pending, canvass, fencing, fetching);
    }

    PromotionProgress with(Canvass next) {
        return new PromotionProgress(triggerPending, stale, next, fencing, fetching);
    }

    PromotionProgress with(Fencing next) {
        return new PromotionProgress(triggerPending, stale, canvass, next, fetching);
    }

    PromotionProgress with(Fetching next) {
        return new PromotionProgress(triggerPending, stale, canvass, fencing, next);
    }
}
