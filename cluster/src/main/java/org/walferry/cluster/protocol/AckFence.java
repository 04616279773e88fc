package org.walferry.cluster.protocol;

import java.util.Map;
import java.util.Optional;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;
import org.walferry.core.members.Term;

/**
 * The members that have announced a promotion, each with its stamp. While there is one, a standby acknowledges nothing,
 * so the position that it told them is final. It ends with the term.
 */
public record AckFence(Term term, Map<String, Long> promoting) {
    public static AckFence open(Term term) {
        return new AckFence(term, Map.of());
    }

    /** Why this member may store and acknowledge nothing from the caller. To be asked again after each write. */
    public static Optional<Refusal> refusal(MemberState state, Member caller) {
        Roster roster = state.roster();
        if (!state.isMember()) {
            return Optional.of(new Refusal(state.name() + " was removed from its cluster", "invite it again", false));
        }
        if (!caller.name().equals(roster.primary()) || !roster.lists(caller.certificate())) {
            return Optional.of(new Refusal(
                    "refused " + caller.name() + ", which is not the primary; that is " + roster.primary(),
                    "stop PostgreSQL on " + caller.name() + " if it was replaced, and run `walferry rejoin` there",
                    !(state.role() instanceof RoleState.Standby)));
        }
        Optional<String> candidate =
                state.role() instanceof RoleState.Standby ? state.promotingMember() : Optional.of(state.name());
        return candidate.map(name -> new Refusal(
                "no more WAL is acknowledged, since " + name + " is being promoted",
                "see `walferry status` on " + name
                        + "; while that promotion is blocked, removing its trigger cancels it",
                true));
    }

    /** @param expected it is a step of something that is meant, and not worth a line in the log */
    public record Refusal(String what, String fix, boolean expected) {}
}
