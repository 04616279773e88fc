package org.walferry.cluster.protocol;

import org.walferry.core.Problem;
import org.walferry.core.members.Term;

/** The two commands that change a member's data directory while its agent is paused: a rejoin, and a restore. */
final class RecoveryRules {
    private RecoveryRules() {}

    static boolean apply(Draft next, Event event) {
        if (event instanceof Event.RejoinOrdered) {
            mayRejoin(next);
        } else if (event instanceof Event.RejoinBegan began) {
            if (mayRejoin(next)) {
                next.role = new RoleState.Rejoining(began.label());
            }
        } else if (event instanceof Event.Rejoined) {
            // It has removed any trigger.
            next.role = new RoleState.Standby(next.roster.term());
            next.lapse = null;
        } else if (event instanceof Event.RestoreDecided decided) {
            restore(next, decided);
        } else if (event instanceof Event.Restored) {
            if (next.role instanceof RoleState.Restoring restoring
                    && !next.state().hasLapsed()) {
                next.role = new RoleState.Primary(restoring.next(), true, false);
            } else if (next.role instanceof RoleState.Restoring restoring && restoring.overtaken()) {
                next.refuse(
                        "the primary, " + restoring.against().primary() + ", has run since the copy was made",
                        "run `walferry rejoin`; only if it is lost for good, restore again, into an empty directory");
            } else {
                refuseRestore(next);
            }
        } else {
            return false;
        }
        return true;
    }

    /** For good, since the primary may be silent again by the time that the restore is finished. */
    static void answered(Draft next, Answer answer) {
        if (next.role instanceof RoleState.Restoring was && answer.isPrimary() && answer.postgresRunning()) {
            next.role = new RoleState.Restoring(was.against(), was.next(), was.server(), was.old(), was.fork(), true);
        }
    }

    private static boolean mayRejoin(Draft next) {
        if (!next.isMember()) {
            Problem removed = Advice.removed(next.state()).problem();
            next.refuse(removed.message(), removed.fix());
            return false;
        }
        if (next.role instanceof RoleState.InOffice office
                && !next.roster.term().isAfter(office.term())) {
            next.refuse(
                    next.name + " is the primary, so there is nothing to rejoin",
                    "if a standby was promoted, start its agent and try again; to swap roles, use `walferry switchover`");
            return false;
        }
        return true;
    }

    private static void restore(Draft next, Event.RestoreDecided decided) {
        if (!decided.against().isSameAs(next.roster.term()) || decided.timeline() <= next.roster.timeline()) {
            refuseRestore(next);
            return;
        }
        MembershipRules.secedeIfRemoved(next);
        Term term = new Term(decided.timeline(), next.name, next.nextStamp());
        next.role = new RoleState.Restoring(
                decided.against(), term, decided.server(), decided.old(), decided.fork(), false);
    }

    private static void refuseRestore(Draft next) {
        next.refuse("another member was promoted during the restore", "look at `walferry status`, then decide again");
    }
}
