package org.walferry.cluster.protocol;

import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.walferry.cluster.lease.Slate;
import org.walferry.cluster.protocol.Decision.Mode;
import org.walferry.cluster.protocol.PromotionProgress.Canvass;
import org.walferry.cluster.protocol.PromotionProgress.Fencing;
import org.walferry.cluster.protocol.PromotionProgress.Fetching;
import org.walferry.core.members.Term;
import org.walferry.core.settings.Durations;

/** How a promotion comes to be decided. Nothing else makes a member promote. */
final class PromotionOrders {
    private static final long FRESH_MILLIS = 5000;
    private static final long LISTEN_MILLIS = 2 * MembershipRules.OFFER_MILLIS;

    /** Longer than a reboot takes. */
    private static final long STALE_MILLIS = 600_000;

    private PromotionOrders() {}

    static boolean apply(Draft next, Event event) {
        if (event instanceof Event.PromoteOrdered order) {
            promote(next, order);
        } else if (event instanceof Event.FailbackOrdered order) {
            failBack(next, order.against());
        } else if (event instanceof Event.SwitchoverOrdered order) {
            takeOver(next, order.against());
        } else if (event instanceof Event.SwitchoverReady) {
            switchOver(next);
        } else if (event instanceof Event.TriggerFoundAtStart found) {
            if (isStale(next, found.madeAt().toEpochMilli())
                    && next.state().decision().filter(Decision::automatic).isEmpty()) {
                next.promotion = next.promotion.asStale(true);
            }
        } else if (event instanceof Event.SwitchoverAbandoned) {
            next.takingOver = false;
        } else {
            return false;
        }
        return true;
    }

    /** A standby's look at its trigger and its server. */
    static void observed(Draft next, RoleState.Standby standby, Event.ReplicaObserved seen) {
        Term checkedIn = standby.triggerCheckedIn();
        boolean current = checkedIn != null && checkedIn.isSameAs(next.roster.term());
        boolean triggered = seen.trigger() == Event.Trigger.SMART || seen.trigger() == Event.Trigger.FAST;
        Mode mode = seen.trigger() == Event.Trigger.FAST ? Mode.FAST : Mode.SMART;
        if (seen.recovery() != Event.Recovery.ONGOING) {
            // Someone has asked PostgreSQL itself, and gets a promotion like anyone else.
            MembershipRules.secedeIfRemoved(next);
            next.role = new RoleState.Promoting(decide(next, mode, false, Map.of()), !current);
            next.promotion = next.promotion.withTriggerPending(!triggered);
        } else if (!current && triggered) {
            next.lapse = next.now.millis() < next.lease.bidding().shyUntil() && checkedIn == null
                    ? next.lapse
                    : whyLapsed(next);
            next.emit(new Effect.SetTriggerAside());
        } else if (!current) {
            next.role = new RoleState.Standby(next.roster.term());
        } else if (triggered && next.isMember()) {
            boolean stale = next.promotion.stale();
            next.role = new RoleState.Promoting(decide(next, mode, false, Map.of()), false);
            next.promotion = next.promotion.asStale(stale);
        } else {
            next.promotion = next.promotion.asStale(false);
        }
    }

    static void beginProgress(Draft next) {
        long now = next.now.millis();
        boolean fresh = next.contacts.hasHeardPrimarySince(now - FRESH_MILLIS);
        boolean stale = next.state()
                .decision()
                .filter(it -> !it.automatic() && isStale(next, it.stamp()))
                .isPresent();
        next.promotion = new PromotionProgress(
                        false,
                        false,
                        Canvass.begun(fresh, fresh ? now : now + LISTEN_MILLIS),
                        Fencing.NONE,
                        Fetching.NONE)
                .asStale(stale);
    }

    private static boolean isStale(Draft next, long orderedAt) {
        return next.now.wall().toEpochMilli() - orderedAt > STALE_MILLIS;
    }

    /** The order was to replace a primary that has been in use again since. */
    static boolean isOutlived(Draft next) {
        Answer primary = next.contacts.answers().get(next.roster.primary());
        return next.promotion.stale() && primary != null && primary.isPrimary() && primary.postgresRunning();
    }

    static String whyLapsed(Draft next) {
        if (!next.isMember()) {
            return "this node was removed from its cluster";
        }
        if (isOutlived(next)) {
            return "it was given over 10 minutes before this agent started, and " + next.roster.primary()
                    + " runs as the primary";
        }
        return next.state()
                .promotingMember()
                .filter(member -> next.fence.term().isSameAs(next.roster.term()))
                .map(member -> "a later order is promoting " + member)
                .orElse(next.roster.primary() + " was promoted meanwhile, on timeline " + next.roster.timeline());
    }

    private static void promote(Draft next, Event.PromoteOrdered order) {
        if (next.role instanceof RoleState.Promoting promoting) {
            reorder(next, promoting.decision(), order);
        } else if (next.role instanceof RoleState.Finalizing) {
            return;
        } else if (!(next.role instanceof RoleState.Standby)) {
            next.refuse("this node is not a standby", "see `walferry status`");
        } else if (isCurrent(next, order.against()) && (order.force() || isUnrivalled(next, order.primary()))) {
            MembershipRules.secedeIfRemoved(next);
            next.role = new RoleState.Promoting(decide(next, order.mode(), order.force(), order.target()), false);
            next.promotion = next.promotion.withTriggerPending(true);
        }
    }

    /** A promotion that is blocked goes on in the new way. */
    private static void reorder(Draft next, Decision decision, Event.PromoteOrdered order) {
        if (next.state().hasLapsed()) {
            next.refuse(
                    "an earlier promotion has lapsed, and is being undone", "see `walferry status`, then decide again");
            return;
        }
        if (!isCurrent(next, order.against())) {
            return;
        }
        boolean keepsMode =
                decision.mode() == Mode.FAILBACK || (decision.mode() == Mode.SWITCHOVER && order.mode() != Mode.FAST);
        Decision changed = keepsMode ? decision : decision.as(order.mode(), order.force(), order.target());
        next.role = new RoleState.Promoting(Canvassing.forceFence(next, changed, order.force()), false);
        next.promotion = next.promotion
                .withTriggerPending(true)
                .with(next.promotion.fetching().blockedBy(null));
    }

    private static boolean isUnrivalled(Draft next, Event.Sighting sighting) {
        String primary = next.roster.primary();
        Optional<String> rival = next.state().promotingMember();
        if (!next.isMember()) {
            next.refuse(
                    "this node was removed from its cluster",
                    "to make it the primary of a cluster of its own, add --force");
        } else if (sighting == Event.Sighting.AGENT_ALONE) {
            next.refuse(
                    "the agent of the primary, " + primary + ", still answers, though its PostgreSQL is down",
                    "start PostgreSQL there; or see to it that it stays down, and add --force");
        } else if (sighting != Event.Sighting.NOTHING) {
            next.refuse(
                    "the " + (sighting == Event.Sighting.POSTGRES_ALONE ? "PostgreSQL" : "agent") + " of the primary, "
                            + primary + ", still answers",
                    "`walferry switchover` swaps roles and loses nothing; to fail over all the same, add --force");
        } else if (rival.isPresent()) {
            next.refuse(
                    rival.get() + " is being promoted already",
                    "see `walferry status` there; only if it is lost too, add --force");
        } else {
            return true;
        }
        return false;
    }

    private static void failBack(Draft next, Term against) {
        Optional<Decision> under = next.state().decision().filter(it -> it.mode() == Mode.FAILBACK);
        if (under.isPresent()) {
            if (next.role instanceof RoleState.Promoting) {
                next.role = new RoleState.Promoting(Canvassing.forceFence(next, under.get(), true), false);
                next.promotion = next.promotion.asStale(false);
            }
        } else if (!(next.role instanceof RoleState.Replaced
                || next.role instanceof RoleState.Standby
                || next.state().isFenced())) {
            next.refuse("this node is not a replaced primary", "see `walferry status`");
        } else if (isCurrent(next, against)) {
            MembershipRules.secedeIfRemoved(next);
            next.role = new RoleState.Promoting(decide(next, Mode.FAILBACK, true, Map.of()), false);
        }
    }

    /** The lease is this standby's. */
    static void failOver(Draft next, long stamp, Slate slate) {
        Decision plain = decide(next, Mode.SMART, false, Map.of());
        String reason = "automatic failover: " + plain.oldPrimary() + " did not renew its lease for "
                + Durations.format(Duration.ofMillis(slate.leaseMillis())) + ", and " + next.name
                + " is the first of its candidates that is able";
        next.role = new RoleState.Promoting(
                new Decision(
                        Mode.SMART,
                        false,
                        Map.of(),
                        plain.against(),
                        Instant.ofEpochMilli(stamp),
                        plain.fenced(),
                        List.of(reason),
                        List.of(),
                        true),
                false);
        next.promotion = next.promotion.withTriggerPending(true);
        // The slate names every member as of the last renewal, so there is no need to listen for others.
        if (slate.standings().keySet().stream()
                .allMatch(name -> next.roster.member(name).isPresent())) {
            next.promotion = next.promotion.with(Canvass.begun(true, next.now.millis()));
        }
    }

    private static void takeOver(Draft next, Term against) {
        if (next.takingOver) {
            next.refuse("a switchover is already under way", "wait for it; `walferry status` shows how it goes");
        } else if (!(next.role instanceof RoleState.Standby) || !next.isMember()) {
            next.refuse("this node is not a standby that replays", "see `walferry status`");
        } else if (isCurrent(next, against)) {
            next.takingOver = true;
        }
    }

    private static void switchOver(Draft next) {
        if (!next.takingOver || !next.isMember()) {
            next.refuse(whyLapsed(next), "see `walferry status`");
        } else if (next.role instanceof RoleState.Standby) {
            next.role = new RoleState.Promoting(
                    decide(next, Mode.SWITCHOVER, false, Map.of()).asFenced(), false);
            next.promotion = next.promotion.withTriggerPending(true);
        }
        next.takingOver = false;
    }

    static boolean isCurrent(Draft next, Term against) {
        boolean current = against.isSameAs(next.roster.term());
        if (!current) {
            next.refuse(
                    next.roster.primary() + " was promoted meanwhile, on timeline " + next.roster.timeline(),
                    "look at `walferry status`, then decide again");
        }
        return current;
    }

    private static Decision decide(Draft next, Mode mode, boolean force, Map<String, String> target) {
        beginProgress(next);
        next.lapse = null;
        // A primary that is no member any more, or is this very node, is not ours to fence.
        String primary = next.roster.primary();
        boolean fenced =
                primary.equals(next.name) || next.roster.member(primary).isEmpty();
        Instant decidedAt = Instant.ofEpochMilli(next.nextStamp());
        return new Decision(mode, force, target, next.roster.term(), decidedAt, fenced, List.of(), List.of());
    }
}
