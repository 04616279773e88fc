package org.walferry.cluster.protocol;

import org.jspecify.annotations.Nullable;
import org.walferry.core.members.Member;
import org.walferry.core.members.Term;

/** The primary's own term: its grace, and stepping down for a switchover. */
final class PrimaryRules {
    private PrimaryRules() {}

    static boolean apply(Draft next, Event event) {
        if (event instanceof Event.StandbyCaughtUp caughtUp) {
            endGrace(next, caughtUp.term());
        } else if (event instanceof Event.TimelineAdvanced advanced) {
            if (next.role instanceof RoleState.Primary primary
                    && advanced.timeline() > primary.term().timeline()) {
                Term term = new Term(advanced.timeline(), next.name, next.nextStamp());
                next.role = new RoleState.Primary(term, primary.inGrace(), false);
            }
        } else if (event instanceof Event.StepDownAsked asked) {
            stepDown(next, asked.candidate());
        } else if (event instanceof Event.HandoverObserved seen) {
            resolve(next, seen.answer());
        } else if (event instanceof Event.HandedOver) {
            if (next.role instanceof RoleState.HandingOver) {
                next.role = new RoleState.Standby(null);
            }
        } else if (event instanceof Event.Resumed) {
            if (next.role instanceof RoleState.Primary primary) {
                next.role = new RoleState.Primary(primary.term(), primary.inGrace(), false);
            }
        } else {
            return false;
        }
        return true;
    }

    private static void endGrace(Draft next, Term term) {
        if (next.role instanceof RoleState.Primary primary && primary.term().isSameAs(term)) {
            next.role = new RoleState.Primary(primary.term(), false, primary.resuming());
        } else if (next.role instanceof RoleState.HandingOver handover
                && handover.term().isSameAs(term)) {
            next.role = new RoleState.HandingOver(handover.term(), false, handover.candidate());
        }
    }

    private static void stepDown(Draft next, Member candidate) {
        if (next.role instanceof RoleState.Primary primary
                && !primary.resuming()
                && next.roster.lists(candidate.certificate())) {
            next.role = new RoleState.HandingOver(primary.term(), primary.inGrace(), candidate.name());
        } else {
            next.refuse(
                    "this primary is not shipping to " + candidate.name() + " now",
                    "see `walferry status` on " + next.name);
        }
    }

    /** The server is started again only on the candidate's word that it will not promote, or on its removal. */
    private static void resolve(Draft next, @Nullable Answer answer) {
        if (next.role instanceof RoleState.HandingOver handover) {
            boolean gaveUp =
                    answer != null && !answer.takingOver() && answer.promoting().isEmpty();
            if (next.roster.term().isAfter(handover.term())) {
                next.emit(new Effect.BecomeStandby());
            } else if (gaveUp || next.roster.member(handover.candidate()).isEmpty()) {
                next.role = new RoleState.Primary(handover.term(), handover.inGrace(), true);
            }
        }
        if (next.role instanceof RoleState.Primary primary
                && primary.resuming()
                && !next.state().isFenced()) {
            next.emit(new Effect.ResumePrimary());
        }
    }
}
