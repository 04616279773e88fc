package org.walferry.cluster.protocol;

import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.OptionalLong;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;
import org.walferry.core.members.Term;

/** Who the members are, and what they tell each other. */
public final class MembershipRules {
    /** A member that was away learns of the others' changes within this time, whether or not it knows them. */
    static final long OFFER_MILLIS = 1000;

    private static final long OFFER_AT_REST_MILLIS = 5000;
    private static final long HEARTBEAT_MILLIS = 3000;

    private MembershipRules() {}

    /** How long after one call on a member the next is due. Each call offers our list. */
    public static long millisBetweenCalls(MemberState state, String member, long now) {
        Contacts contacts = state.contacts();
        boolean atRest = contacts.answers().containsKey(member)
                && state.stored().fence().promoting().isEmpty()
                && (state.isPrimary()
                        || (state.role() instanceof RoleState.Standby
                                && contacts.hasHeardPrimarySince(now - HEARTBEAT_MILLIS)));
        return atRest ? OFFER_AT_REST_MILLIS : OFFER_MILLIS;
    }

    static boolean apply(Draft next, Event event) {
        if (event instanceof Event.Called call) {
            if (hear(next, call.from(), call.roster())) {
                call.promoting().ifPresent(stamp -> announced(next, call.from(), call.roster(), stamp));
                Canvassing.heard(next, new PromotionProgress.Sign(call.from().name(), false));
            }
        } else if (event instanceof Event.Answered answered) {
            if (hear(next, answered.from(), answered.roster())) {
                answered(next, answered);
                Canvassing.heard(
                        next, new PromotionProgress.Sign(answered.from().name(), true));
            }
        } else if (event instanceof Event.Unanswered silence) {
            next.contacts = next.contacts.silent(silence.member().name(), next.now.millis());
        } else if (event instanceof Event.HeartbeatCame beat) {
            if (hear(next, beat.from(), Objects.requireNonNullElse(beat.roster(), next.roster))
                    && beat.from().name().equals(next.roster.primary())) {
                next.contacts = next.contacts.heardPrimary(next.now.millis());
                next.lapse = null;
            }
        } else if (event instanceof Event.Invited invite) {
            invite(next, invite.member());
        } else if (event instanceof Event.Removed removal) {
            remove(next, removal.name());
        } else if (event instanceof Event.AddressChanged change) {
            if (requirePrimary(next, "init")) {
                next.roster = next.roster.with(
                        new Member(next.name, change.address(), next.self().certificate()));
            }
        } else {
            return false;
        }
        return true;
    }

    /** A removed member's order to promote makes it a cluster of its own, which the others never take for theirs. */
    static void secedeIfRemoved(Draft next) {
        if (!next.isMember()) {
            String clusterId = next.name + "@" + next.nextStamp() + "/" + next.roster.clusterId();
            next.roster = Roster.alone(clusterId, next.roster.facts(), next.roster.term(), next.self());
        }
    }

    /** False if the sender is no member, and its words count for nothing. */
    private static boolean hear(Draft next, Member from, Roster roster) {
        if (next.roster.removedWith(from.certificate()).isPresent()) {
            return false;
        }
        Term before = next.roster.term();
        next.roster = RosterMerge.merge(next.roster, roster, from.name());
        if (!next.roster.term().isSameAs(before)) {
            next.contacts = next.contacts.inNewTerm();
        }
        return next.roster.lists(from.certificate());
    }

    private static void answered(Draft next, Event.Answered answered) {
        String member = answered.from().name();
        if (answered.roster().term().isSameAs(next.roster.term())) {
            next.contacts = next.contacts.answered(member, answered.answer());
            RecoveryRules.answered(next, answered.answer());
        }
        OptionalLong promoting = answered.answer().promoting();
        if (promoting.isPresent()) {
            announced(next, answered.from(), answered.roster(), promoting.getAsLong());
        } else if (answered.askedAt() > next.contacts.announcedAt().getOrDefault(member, Moment.NEVER)) {
            next.fence = new AckFence(next.fence.term(), Maps.without(next.fence.promoting(), member));
        }
    }

    private static void announced(Draft next, Member from, Roster theirs, long stamp) {
        Term term = next.roster.term();
        // A former primary keeps the fence too, since it may be a standby before that promotion ends.
        boolean ownTerm = next.role instanceof RoleState.InOffice office && !term.isAfter(office.term());
        // One made against an earlier term will lapse, and the one that made this term is over.
        if (!theirs.term().isSameAs(term) || ownTerm || isBy(term, from, stamp)) {
            return;
        }
        Map<String, Long> known = next.fence.term().isSameAs(term) ? next.fence.promoting() : Map.of();
        next.fence = new AckFence(term, Maps.with(known, from.name(), stamp));
        next.contacts = next.contacts.announced(from.name(), next.now.millis());
        if (next.role instanceof RoleState.Promoting own
                && new Term(0, from.name(), stamp)
                        .isAfter(new Term(0, next.name, own.decision().stamp()))) {
            next.role = new RoleState.Promoting(own.decision(), true);
        }
    }

    private static boolean isBy(Term term, Member member, long stamp) {
        return term.primary().equals(member.name()) && (stamp == 0 || stamp == term.decidedAt());
    }

    private static void invite(Draft next, Member member) {
        String name = member.name();
        if (!requirePrimary(next, "invite")) {
            return;
        }
        if (next.roster.member(name).isPresent()) {
            next.refuse(
                    name + " is already a member",
                    name.equals(next.name)
                            ? "choose another name"
                            : "choose another name, or run `walferry remove " + name
                                    + "` first to give it a new invite");
        } else if (next.roster.members().size() >= Roster.MAX_MEMBERS) {
            next.refuse(
                    "a cluster can have at most " + Roster.MAX_MEMBERS + " members",
                    "forget one that is no longer used with `walferry remove NAME`");
        } else {
            next.roster = next.roster.with(member);
        }
    }

    private static void remove(Draft next, String name) {
        if (!requirePrimary(next, "remove")) {
            return;
        }
        if (name.equals(next.name)) {
            next.refuse(
                    name + " is the primary, and cannot be removed",
                    "run `walferry switchover` on a standby first, then remove " + name + " from there");
        } else {
            next.roster = next.roster.without(name);
        }
    }

    private static boolean requirePrimary(Draft next, String command) {
        Optional<Effect.Refuse> refusal = unlessPrimary(next.state(), command);
        refusal.ifPresent(next::emit);
        return refusal.isEmpty();
    }

    /** For a command that only the primary may run. */
    public static Optional<Effect.Refuse> unlessPrimary(MemberState state, String command) {
        String primary = state.roster().primary();
        if (state.isPrimary()) {
            return Optional.empty();
        }
        return Optional.of(
                primary.equals(state.name())
                        ? new Effect.Refuse(state.name() + " is not the primary now", "see `walferry status`")
                        : new Effect.Refuse(
                                state.name() + " is not the primary; " + primary + " is",
                                "run `walferry " + command + "` on " + primary));
    }
}
