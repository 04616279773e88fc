package org.walferry.cluster.protocol;

import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;

/** The next state while the rules work on it. It never leaves {@link Protocol#step}. */
final class Draft {
    final Moment now;
    final String name;
    final String certificate;
    final Policy policy;
    Roster roster;
    RoleState role;
    AckFence fence;
    Contacts contacts;
    PromotionProgress promotion;
    ReplacementProgress replacement;
    LeaseState lease;
    boolean takingOver;

    @Nullable
    String lapse;

    private final List<Effect> effects = new ArrayList<>();

    Draft(MemberState state, Moment now) {
        this.now = now;
        name = state.name();
        certificate = state.certificate();
        policy = state.policy();
        roster = state.roster();
        role = state.role();
        fence = state.stored().fence();
        contacts = state.contacts();
        promotion = state.promotion();
        replacement = state.replacement();
        takingOver = state.takingOver();
        lapse = state.lapse();
        lease = state.lease();
    }

    MemberState state() {
        return new MemberState(
                name,
                certificate,
                policy,
                new Stored(roster, role, fence),
                contacts,
                promotion,
                replacement,
                takingOver,
                lapse,
                lease);
    }

    boolean isMember() {
        return roster.lists(certificate);
    }

    Member self() {
        return roster.removedWith(certificate).or(() -> roster.member(name)).orElseThrow();
    }

    /** Later than every decision that this member knows of, even if its clock is behind. */
    long nextStamp() {
        long latest = fence.promoting().values().stream().reduce(roster.decidedAt(), Long::max);
        return Math.max(now.wall().toEpochMilli(), latest + 1);
    }

    void emit(Effect effect) {
        effects.add(effect);
    }

    void refuse(String what, String fix) {
        emit(new Effect.Refuse(what, fix));
    }

    Step step() {
        return new Step(state(), List.copyOf(effects));
    }
}
