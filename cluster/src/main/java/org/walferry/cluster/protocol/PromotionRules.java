package org.walferry.cluster.protocol;

import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.walferry.cluster.protocol.Decision.Mode;
import org.walferry.cluster.protocol.Effect.Goal;
import org.walferry.cluster.protocol.Event.Recovery;
import org.walferry.cluster.protocol.Event.Trigger;
import org.walferry.cluster.protocol.PromotionProgress.Round;
import org.walferry.core.members.Term;

/** From a decision to a primary. {@link #advance} has the steps in their order. */
final class PromotionRules {
    private PromotionRules() {}

    static void observed(Draft next, Event.ReplicaObserved seen) {
        if (next.role instanceof RoleState.Standby standby) {
            PromotionOrders.observed(next, standby, seen);
        }
        Decision decision = next.state().decision().orElse(null);
        if (decision == null || decision.mode() == Mode.FAILBACK) {
            return;
        }
        if (next.role instanceof RoleState.Finalizing finalizing) {
            finish(next, finalizing);
        } else if (next.state().hasLapsed()) {
            undo(next, seen.recovery());
        } else if (decision.automatic()
                && next.lease.leaveOf(decision) == LeaseState.Leave.GIVEN_UP
                && seen.recovery().compareTo(Recovery.ENDED) < 0) {
            next.promotion = next.promotion.withTriggerPending(false);
            next.emit(new Effect.Withdraw(true));
        } else if (next.promotion.triggerPending()) {
            // The decision came first: a crash in between cancels it, where a lone trigger would run on past a target.
            next.promotion = next.promotion.withTriggerPending(false);
            next.emit(new Effect.WriteTrigger(decision.mode() == Mode.FAST));
            advance(next, decision, seen);
        } else if (seen.trigger() == Trigger.NONE && seen.recovery() == Recovery.ONGOING) {
            next.emit(new Effect.Withdraw(false));
        } else {
            boolean hurried = seen.trigger() == Trigger.FAST && seen.recovery().compareTo(Recovery.ENDED) < 0;
            advance(next, hurried ? decision.as(Mode.FAST, false, Map.of()) : decision, seen);
        }
    }

    private static void advance(Draft next, Decision decision, Event.ReplicaObserved seen) {
        next.role = new RoleState.Promoting(decision, false);
        if (seen.recovery().compareTo(Recovery.ENDED) >= 0) {
            // After a boot, or if PostgreSQL was promoted by hand, nobody has been asked yet.
            if (hasAsked(next, decision)) {
                Decision stated = stating(next, decision, seen);
                if (seen.recovery() == Recovery.WRITABLE) {
                    open(next, stated, seen.timeline());
                } else {
                    next.emit(new Effect.StartServer());
                }
            }
        } else if (Canvassing.isCleared(next, decision)) {
            Goal goal = goal(next, decision, seen.wal());
            if (goal != Goal.CATCH_UP || decision.mode() == Mode.TARGET) {
                stating(next, decision, seen);
            }
            next.emit(
                    new Effect.SteerReplay(goal, decision.target(), next.lease.timelineAbove(next.roster.timeline())));
        }
    }

    private static Goal goal(Draft next, Decision decision, ReceivedWal wal) {
        if (decision.mode() == Mode.FAST) {
            return Goal.OPEN_NOW;
        }
        if (decision.mode() == Mode.SWITCHOVER) {
            return Goal.OPEN_AT_END;
        }
        Round round = Canvassing.round(next, decision).orElseThrow();
        boolean complete = WalCollection.isComplete(next, decision, round, wal);
        return complete && decision.mode() != Mode.TARGET && Takeover.mayOpen(next, decision, round)
                ? Goal.OPEN_AT_END
                : Goal.CATCH_UP;
    }

    private static boolean hasAsked(Draft next, Decision decision) {
        boolean needsNobody = decision.mode() == Mode.FAST || decision.mode() == Mode.SWITCHOVER;
        return Canvassing.round(next, decision).isPresent()
                || (needsNobody && next.promotion.canvass().listIsFresh());
    }

    /** Stores whose WAL is left out, before the server may open. Once it has been asked to, nothing is taken back. */
    private static Decision stating(Draft next, Decision decision, Event.ReplicaObserved seen) {
        Round round = next.promotion.canvass().last();
        if (decision.mode() == Mode.SWITCHOVER) {
            return decision;
        }
        List<Shortfall> earlier = seen.recovery() == Recovery.ONGOING
                ? List.of()
                : decision.shortfalls().stream()
                        .filter(known -> known.kind() != Shortfall.Kind.NOT_AWAITED)
                        .toList();
        List<Shortfall> current =
                round == null ? WalCollection.notAwaited(next) : WalCollection.shortfalls(next, round, seen.wal());
        Stream<Shortfall> more = current.stream()
                .filter(found ->
                        earlier.stream().noneMatch(known -> known.member().equals(found.member())));
        Decision stated = decision.lacking(Stream.concat(earlier.stream(), more).toList());
        next.role = new RoleState.Promoting(stated, false);
        return stated;
    }

    /** The server accepts writes. A term that is not the latest is never announced. */
    static void open(Draft next, Decision decision, int timeline) {
        Term term = new Term(timeline, next.name, decision.stamp());
        if (term.isAfter(next.roster.term())) {
            next.role = new RoleState.Finalizing(term, decision);
            next.contacts = next.contacts.inNewTerm();
            next.lapse = null;
        } else {
            next.lapse = "PostgreSQL opened on timeline " + timeline + ", and the cluster is beyond that";
            ReplacementRules.becomeReplaced(next);
        }
    }

    /** After a boot the members are asked first, or {@code on_promote_command} might run for a term that is long over. */
    static void finish(Draft next, RoleState.Finalizing finalizing) {
        if (hasAsked(next, finalizing.decision())) {
            next.emit(new Effect.Finalize(finalizing.term(), finalizing.decision()));
        }
    }

    private static void undo(Draft next, Recovery recovery) {
        if (recovery.compareTo(Recovery.ENDED) >= 0) {
            next.lapse = PromotionOrders.whyLapsed(next);
            ReplacementRules.becomeReplaced(next);
        } else {
            next.emit(new Effect.Withdraw(true));
        }
    }

    static boolean apply(Draft next, Event event) {
        RoleState.Promoting promoting = next.role instanceof RoleState.Promoting it ? it : null;
        if (event instanceof Event.MembersAsked asked) {
            if (next.state()
                    .decision()
                    .filter(it -> it.stamp() == asked.stamp())
                    .isPresent()) {
                Canvassing.asked(next, asked);
                WalCollection.asked(next, asked.answers());
            }
        } else if (event instanceof Event.FenceEnded ended) {
            if (promoting != null && promoting.decision().stamp() == ended.stamp()) {
                next.role = new RoleState.Promoting(
                        Canvassing.fenceEnded(next, promoting.decision(), ended), promoting.yielded());
            }
        } else if (event instanceof Event.FetchEnded ended) {
            if (promoting != null && promoting.decision().stamp() == ended.stamp()) {
                WalCollection.fetchEnded(next, ended);
                next.role = new RoleState.Promoting(promoting.decision().noting(ended.notes()), promoting.yielded());
            }
        } else if (event instanceof Event.Withdrawn) {
            withdrawn(next);
        } else if (event instanceof Event.Finalized) {
            if (next.role instanceof RoleState.Finalizing done) {
                // After a switchover the old primary has everything, so there is no grace.
                next.role = new RoleState.Primary(done.term(), done.decision().mode() != Mode.SWITCHOVER, false);
            }
        } else {
            return false;
        }
        return true;
    }

    private static void withdrawn(Draft next) {
        if (next.role instanceof RoleState.Promoting promoting) {
            if (next.state().hasLapsed()) {
                next.role = new RoleState.Standby(null);
            } else if (promoting.decision().automatic() && !next.promotion.triggerPending()) {
                // Its trigger may still be there, and is no operator's order.
                next.role = new RoleState.Standby(null);
                Takeover.withdrawn(next);
            } else if (!next.promotion.triggerPending()) {
                next.role = new RoleState.Standby(promoting.decision().against());
            }
        }
    }
}
