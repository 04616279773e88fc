package org.walferry.cluster.protocol;

import java.util.List;
import org.walferry.core.members.Roster;

/** The part of a member's state that is on disk: the roster in one file, the rest in another. */
public record Stored(Roster roster, RoleState role, AckFence fence) {
    /**
     * What the disk holds after each write on the way to {@code next}. The rules make the right state of any of them:
     * a term of one's own is stored with the role first, and all other news with the roster first.
     */
    public List<Stored> writesTo(Stored next) {
        if (equals(next)) {
            return List.of();
        }
        boolean ownTerm =
                next.role instanceof RoleState.InOffice office && office.term().isAfter(roster.term());
        Stored between = ownTerm ? new Stored(roster, next.role, next.fence) : new Stored(next.roster, role, fence);
        return between.equals(this) || between.equals(next) ? List.of(next) : List.of(between, next);
    }

    /**
     * Whether an event may be acted on though the disk cannot take {@code next}, and still holds this. A member that
     * announces its promotion counts on the fence as soon as it is answered. Barring a deposed server never waits.
     */
    public boolean mayLagBehind(Stored next, MemberState before, Event event) {
        boolean fenceIsOwed = event instanceof Event.Called call
                && next.fence.promoting().containsKey(call.from().name())
                && !next.fence.equals(fence)
                && before.hosting() == MemberState.Hosting.STANDBY_AGENT;
        boolean deposed = next.role instanceof RoleState.Replaced;
        // A failback advances by looks at the server, and its term must not be announced and then forgotten.
        boolean failingBack =
                event instanceof Event.ServerObserved && before.decision().isPresent();
        // Whoever may open by the lease must never again promise not to.
        boolean takesOver = next.role instanceof RoleState.Promoting
                && event instanceof Event.AboutLease
                && before.decision().isEmpty();
        return !fenceIsOwed
                && !takesOver
                && ((event instanceof Event.News && !failingBack) || deposed || next.equals(before.stored()));
    }
}
