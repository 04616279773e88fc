package org.walferry.cluster.protocol;

import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.walferry.cluster.protocol.PromotionProgress.Blocked;
import org.walferry.core.Problem;
import org.walferry.core.members.Roster;

/**
 * What {@code status} says of a member's role: a problem, and the commands that its fix names.
 *
 * @param remedies the first that applies is the one to follow
 */
public record Advice(Problem problem, List<Remedy> remedies) {
    /** A promotion, a change of agent and a blip in a link are all over sooner. */
    private static final long PATIENCE_MILLIS = 5000;

    private static final long FAILS_WITHIN_MILLIS = 1000;

    /**
     * @param member the one that the command starts or removes; otherwise this one
     * @param ifGone only if this member is gone for good
     */
    public record Remedy(
            Command command, String member, @Nullable String ifGone) {}

    public enum Command {
        START_AGENT,
        REJOIN,
        PROMOTE_FORCE,
        PROMOTE_FAST,
        /** On the primary. */
        REMOVE,
        INVITE_AGAIN,
        RESTORE_AS_PRIMARY
    }

    /** {@code now} is a {@link Moment#millis}. */
    public static Optional<Advice> of(MemberState state, long now) {
        RoleState role = state.role();
        if (role instanceof RoleState.Replaced) {
            return Optional.of(replaced(state));
        }
        if (!state.isMember()) {
            return Optional.of(removed(state));
        }
        // Neither can rejoin, and only an order that still stands can be finished.
        if ((role instanceof RoleState.Rejoining || (role instanceof RoleState.Restoring && state.hasLapsed()))
                && lacksPrimary(state)) {
            return Optional.of(nothingToRejoin(state));
        }
        if (role instanceof RoleState.Rejoining) {
            return Optional.of(rejoinUnfinished(state));
        }
        if (role instanceof RoleState.Restoring restoring) {
            return Optional.of(restoreUnfinished(state, restoring));
        }
        if (role instanceof RoleState.HandingOver handover) {
            return candidateSilent(state, handover.candidate(), now);
        }
        if (role instanceof RoleState.Promoting promoting && !state.hasLapsed()) {
            return promotionBlocked(state, promoting.decision(), now);
        }
        return role instanceof RoleState.Standby ? noPrimary(state).or(() -> lapsed(state)) : Optional.empty();
    }

    /** For a standby whose {@link AckFence} has been closed for longer than a promotion takes. */
    public static Advice memberPromoting(MemberState state, String member) {
        return new Advice(
                Problem.warning(
                        "member_promoting",
                        member + " is being promoted, so " + state.roster().primary()
                                + " gets no more acknowledgements",
                        "see `walferry status` on " + member
                                + "; if it is gone for good, remove it on the primary, or else run `walferry promote --force` here"),
                List.of(
                        new Remedy(Command.REMOVE, member, member),
                        new Remedy(Command.PROMOTE_FORCE, state.name(), member)));
    }

    static Advice removed(MemberState state) {
        return new Advice(
                Problem.critical(
                        "removed",
                        "this node was removed from its cluster, and takes no part in it",
                        afterRemoval(state)),
                List.of(
                        new Remedy(
                                Command.PROMOTE_FORCE,
                                state.name(),
                                state.roster().primary()),
                        new Remedy(
                                Command.RESTORE_AS_PRIMARY,
                                state.name(),
                                state.roster().primary()),
                        new Remedy(Command.INVITE_AGAIN, state.name(), null)));
    }

    private static String afterRemoval(MemberState state) {
        return "stop its agent and its PostgreSQL, invite it again on the primary, and join with a new home and data directory;"
                + " only if that cluster is lost, `walferry promote --force` makes " + state.name()
                + " the primary of a cluster of its own, as does `walferry restore --as-primary` if it has no usable data directory";
    }

    private static Advice replaced(MemberState state) {
        Roster roster = state.roster();
        String successor = roster.primary();
        String what = successor.equals(state.name())
                ? "this node is not the primary any more"
                : "this primary was replaced by " + successor + " on timeline " + roster.timeline();
        String detail = (state.isMember() ? "" : ", and was removed from the cluster")
                + "; nothing written here is shipped any more"
                + Stream.of(
                                state.replacement().commandNote(),
                                state.replacement().rejoinFailure())
                        .filter(Objects::nonNull)
                        .map(note -> "; " + note)
                        .collect(Collectors.joining());
        if (!state.isMember()) {
            return new Advice(
                    Problem.critical("replaced", what + detail, afterRemoval(state)),
                    removed(state).remedies());
        }
        String wayBack = "promote a standby, or run `walferry promote --force` here";
        Optional<String> candidate = state.promotingMember();
        if (candidate.isPresent()) {
            return new Advice(
                    Problem.critical(
                            "replaced",
                            what + detail,
                            "keep clients away from this server, and run `walferry rejoin` once " + candidate.get()
                                    + " has been promoted; if it is lost for good, " + wayBack),
                    List.of(
                            new Remedy(Command.PROMOTE_FORCE, state.name(), candidate.get()),
                            new Remedy(Command.REJOIN, state.name(), null)));
        }
        if (lacksPrimary(state)) {
            return new Advice(
                    Problem.critical("replaced", what + detail, "the cluster has no primary now: " + wayBack),
                    List.of(new Remedy(Command.PROMOTE_FORCE, state.name(), null)));
        }
        return new Advice(
                Problem.critical(
                        "replaced",
                        what + detail,
                        "keep clients away from this server, and run `walferry rejoin`; if " + successor
                                + " is lost for good, " + wayBack),
                List.of(
                        new Remedy(Command.PROMOTE_FORCE, state.name(), successor),
                        new Remedy(Command.REJOIN, state.name(), null)));
    }

    private static Advice nothingToRejoin(MemberState state) {
        boolean rejoin = state.role() instanceof RoleState.Rejoining;
        return new Advice(
                Problem.critical(
                        rejoin ? "rejoin_unfinished" : "restore_unfinished",
                        "a " + (rejoin ? "rejoin" : "restore")
                                + " has not finished, and the cluster has no primary now",
                        "promote another member, and run `walferry rejoin` here; if none has a server, run"
                                + " `walferry restore --as-primary` into an empty directory"),
                List.of(new Remedy(Command.RESTORE_AS_PRIMARY, state.name(), null)));
    }

    private static Advice rejoinUnfinished(MemberState state) {
        return new Advice(
                Problem.critical(
                        "rejoin_unfinished",
                        "a rejoin has not finished, so the data directory cannot be used",
                        "run `walferry rejoin` again, and do not start PostgreSQL by hand; if no other server is left,"
                                + " `walferry restore --as-primary` makes one from this node's archive"),
                List.of(
                        new Remedy(
                                Command.RESTORE_AS_PRIMARY,
                                state.name(),
                                state.roster().primary()),
                        new Remedy(Command.REJOIN, state.name(), null)));
    }

    private static Advice restoreUnfinished(MemberState state, RoleState.Restoring restoring) {
        String what = "a `restore --as-primary` into " + restoring.server().pgdata() + " has not finished";
        String primary = state.roster().primary();
        boolean promoted = state.roster().term().isAfter(restoring.against());
        return state.hasLapsed()
                ? new Advice(
                        Problem.critical(
                                "restore_unfinished",
                                what + ", and " + primary
                                        + (promoted ? " was promoted meanwhile" : " has run as the primary since"),
                                "run `walferry rejoin`; if " + primary
                                        + " is lost for good, restore again, into an empty directory"),
                        List.of(
                                new Remedy(Command.RESTORE_AS_PRIMARY, state.name(), primary),
                                new Remedy(Command.REJOIN, state.name(), null)))
                : new Advice(
                        Problem.critical("restore_unfinished", what, "run that command again, which only finishes it"),
                        List.of(new Remedy(Command.RESTORE_AS_PRIMARY, state.name(), null)));
    }

    private static Optional<Advice> candidateSilent(MemberState state, String candidate, long now) {
        if (!state.isPrimary() || now - state.contacts().silentSince().getOrDefault(candidate, now) < PATIENCE_MILLIS) {
            return Optional.empty();
        }
        return Optional.of(new Advice(
                Problem.critical(
                        "switchover_unfinished",
                        "PostgreSQL was stopped for " + candidate
                                + " to take over, and stays down until it is known whether that happened: " + candidate
                                + " does not answer",
                        "start the agent on " + candidate + ", and the switchover finishes or rolls back by itself;"
                                + " if that host is gone for good, or shows rejoin_unfinished, run `walferry remove "
                                + candidate + "` here"),
                List.of(
                        new Remedy(Command.REMOVE, candidate, candidate),
                        new Remedy(Command.START_AGENT, candidate, null))));
    }

    private static Optional<Advice> promotionBlocked(MemberState state, Decision decision, long now) {
        String failure = state.promotion().fencing().failure();
        Blocked blocked = state.promotion().fetching().blocked();
        if (failure != null) {
            return Optional.of(blocked(
                    failure,
                    "make sure that " + decision.oldPrimary() + " is down, then run `walferry promote --force`",
                    new Remedy(Command.PROMOTE_FORCE, state.name(), null)));
        }
        if (blocked == null
                || decision.mode() == Decision.Mode.FAST
                || now - blocked.since() < PATIENCE_MILLIS
                || isBringingWal(state.promotion(), now)) {
            return Optional.empty();
        }
        return Optional.of(blocked(
                blocked.member() + " has WAL up to " + blocked.theirs() + ", and it could not be fetched",
                "bring " + blocked.member()
                        + " or its link back, and it goes on; or remove the trigger here and promote "
                        + blocked.member()
                        + "; or run `walferry promote --fast`, which loses the WAL after "
                        + blocked.ownEnd(),
                new Remedy(Command.PROMOTE_FAST, state.name(), null)));
    }

    /** An attempt that fails does so at once, mostly; one that lasts is bringing WAL. */
    private static boolean isBringingWal(PromotionProgress progress, long now) {
        PromotionProgress.Round round = progress.canvass().last();
        return progress.fetching().running() && round != null && now - round.endedAt() >= FAILS_WITHIN_MILLIS;
    }

    private static Advice blocked(String why, String fix, Remedy remedy) {
        return new Advice(Problem.critical("promotion_held", "the promotion is blocked: " + why, fix), List.of(remedy));
    }

    private static Optional<Advice> noPrimary(MemberState state) {
        if (!lacksPrimary(state)) {
            return Optional.empty();
        }
        return Optional.of(new Advice(
                Problem.critical(
                        "no_primary",
                        "the cluster has no primary: the last, "
                                + state.roster().primary() + ", was removed, or its host came back from a snapshot",
                        "run `walferry promote --force` on the member with the most WAL; if none has a server, `walferry restore --as-primary`"),
                List.of(
                        new Remedy(Command.PROMOTE_FORCE, state.name(), null),
                        new Remedy(Command.RESTORE_AS_PRIMARY, state.name(), null))));
    }

    private static Optional<Advice> lapsed(MemberState state) {
        return Optional.ofNullable(state.lapse())
                .map(why -> new Advice(
                        Problem.warning(
                                "promotion_lapsed",
                                "an order to promote this node has lapsed, since " + why,
                                "none is needed if that member is to be the primary; otherwise run `walferry promote` again"),
                        List.of()));
    }

    /** On a member that is not the primary itself. */
    private static boolean lacksPrimary(MemberState state) {
        String primary = state.roster().primary();
        Answer answer = state.contacts().answers().get(primary);
        return state.promotingMember().isEmpty()
                && (primary.equals(state.name())
                        || state.roster().member(primary).isEmpty()
                        || (answer != null
                                && !answer.isPrimary()
                                && answer.promoting().isEmpty()));
    }
}
