package org.walferry.cluster.protocol;

import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import org.walferry.cluster.protocol.Decision.Mode;
import org.walferry.cluster.protocol.PromotionProgress.Canvass;
import org.walferry.cluster.protocol.PromotionProgress.Fencing;
import org.walferry.cluster.protocol.PromotionProgress.Round;
import org.walferry.cluster.protocol.PromotionProgress.Sign;

/** A promotion's first steps: it collects the members' lists, which may make it lapse, and then fences the old primary. */
final class Canvassing {
    private static final long FENCE_RETRY_MILLIS = 5000;

    private Canvassing() {}

    /** True once the lists are in and the old primary is dealt with. */
    static boolean isCleared(Draft next, Decision decision) {
        if (!hasLists(next, decision)) {
            return false;
        }
        if (decision.fenced() || !next.policy.hasFenceCommand()) {
            return true;
        }
        Fencing fencing = next.promotion.fencing();
        if (!fencing.running() && next.now.millis() >= fencing.notBefore()) {
            next.promotion = next.promotion.with(new Fencing(true, fencing.notBefore(), fencing.failure()));
            next.emit(new Effect.RunFence(decision.stamp(), decision.oldPrimary()));
        }
        return false;
    }

    /** The last round, if every member of today's list was in it. Otherwise they are asked. */
    static Optional<Round> round(Draft next, Decision decision) {
        Optional<Round> whole = Optional.ofNullable(next.promotion.canvass().last())
                .filter(round -> round.asked().containsAll(next.roster.others(next.name)));
        if (whole.isEmpty()) {
            ask(next, decision);
        }
        return whole;
    }

    static void ask(Draft next, Decision decision) {
        Canvass canvass = next.promotion.canvass();
        if (!canvass.asking()) {
            next.promotion =
                    next.promotion.with(canvass.with(true, canvass.last()).with(Set.of(), canvass.recalled()));
            next.emit(new Effect.AskMembers(decision.stamp()));
        }
    }

    static void asked(Draft next, Event.MembersAsked asked) {
        Round round = new Round(next.now.millis(), asked.asked(), asked.answers());
        next.promotion = next.promotion.with(next.promotion.canvass().with(false, round));
        recallIfOverlooked(next);
    }

    static void heard(Draft next, Sign sign) {
        Canvass canvass = next.promotion.canvass();

        next.promotion =
                next.promotion.with(canvass.with(Maps.plus(canvass.signs(), Set.of(sign)), canvass.recalled()));
        recallIfOverlooked(next);
    }

    /**
     * A member that the round found silent is there after all. Each kind of sign counts once, since its link may run one
     * way, or its answers always come too late.
     */
    private static void recallIfOverlooked(Draft next) {
        Canvass canvass = next.promotion.canvass();
        Round last = canvass.last();
        if (last == null || canvass.asking()) {
            return;
        }
        Set<Sign> overlooked = canvass.signs().stream()
                .filter(sign -> !last.answers().containsKey(sign.member())
                        && !canvass.recalled().contains(sign))
                .collect(Collectors.toSet());
        next.promotion = next.promotion.with(canvass.with(false, overlooked.isEmpty() ? last : null)
                .with(Set.of(), Maps.plus(canvass.recalled(), overlooked)));
    }

    static Decision fenceEnded(Draft next, Decision decision, Event.FenceEnded ended) {
        if (decision.fenced()) {
            return decision;
        }
        if (ended.succeeded() || decision.force()) {
            return fenced(next, decision, ended.note());
        }
        next.promotion = next.promotion.with(new Fencing(false, next.now.millis() + FENCE_RETRY_MILLIS, ended.note()));
        return decision;
    }

    /** A new order has a failed {@code fence_command} run again at once. A forced one does not wait for one that runs. */
    static Decision forceFence(Draft next, Decision decision, boolean force) {
        boolean running = next.promotion.fencing().running();
        if (running && force) {
            return fenced(next, decision, "fence_command had not ended, and --force did not wait for it");
        }
        next.promotion = next.promotion.with(new Fencing(running, Moment.NEVER, null));
        return decision;
    }

    /** Whatever the old primary said before it was fenced no longer counts. */
    private static Decision fenced(Draft next, Decision decision, String note) {
        Canvass canvass = next.promotion.canvass();
        boolean fetches = decision.mode() == Mode.SMART || decision.mode() == Mode.TARGET;
        next.promotion =
                next.promotion.with(Fencing.NONE).with(fetches ? canvass.with(canvass.asking(), null) : canvass);
        return decision.asFenced().noting(List.of(note));
    }

    private static boolean hasLists(Draft next, Decision decision) {
        Optional<Round> round = round(next, decision);
        Canvass canvass = next.promotion.canvass();
        if (decision.mode() == Mode.FAST || decision.mode() == Mode.SWITCHOVER) {
            // These take no WAL from anyone, and only need to know that they have not lapsed.
            return canvass.listIsFresh() || round.isPresent();
        }
        // The primary's own list is no proof: its host may have come back from a snapshot.
        return round.isPresent() && next.now.millis() >= canvass.listenUntil();
    }
}
