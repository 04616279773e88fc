package org.walferry.cluster.protocol;

import java.util.stream.Stream;
import org.walferry.cluster.protocol.ReplacementProgress.Command;
import org.walferry.core.settings.WhenReplaced;

/** A primary's data directory on a member that is not the primary: keeping it from writes, and the ways on from there. */
final class ReplacementRules {
    private static final long COMMAND_RETRY_MILLIS = 5000;
    private static final long REJOIN_RETRY_MILLIS = 30_000;

    private ReplacementRules() {}

    static void becomeReplaced(Draft next) {
        next.role = new RoleState.Replaced(false);
        next.replacement = ReplacementProgress.NONE;
    }

    static boolean isSucceededInHandover(MemberState state) {
        return state.role() instanceof RoleState.HandingOver handover
                && state.roster().term().isAfter(handover.term());
    }

    static void observed(Draft next, Event.ServerObserved seen) {
        boolean mayWrite = seen.writable() || !seen.hasStandbySignal();
        // A promotion that has lapsed may have got too far, also just before a boot.
        if (next.role instanceof RoleState.Promoting && next.state().hasLapsed() && mayWrite) {
            becomeReplaced(next);
        }
        // No candidate takes over before the signal is written, so this successor comes from a failover.
        if (isSucceededInHandover(next.state()) && !seen.hasStandbySignal()) {
            becomeReplaced(next);
        }
        if (next.role instanceof RoleState.Replaced replaced) {
            barIf(next, mayWrite);
            runCommandIfDue(next, replaced, seen);
            rejoinIfDue(next);
        } else if (next.role instanceof RoleState.Restoring) {
            barIf(next, mayWrite);
        } else if (next.role instanceof RoleState.Rejoining) {
            barIf(next, mayWrite);
            rejoinIfDue(next);
        } else {
            next.state()
                    .decision()
                    .filter(decision -> decision.mode() == Decision.Mode.FAILBACK)
                    .ifPresent(decision -> failBack(next, decision, seen));
        }
    }

    static boolean apply(Draft next, Event event) {
        long now = next.now.millis();
        if (event instanceof Event.OnReplacedEnded ended) {
            Command command = ended.succeeded()
                    ? new Command(false, ended.run(), Moment.NEVER)
                    : new Command(false, 0, now + COMMAND_RETRY_MILLIS);
            if (next.role instanceof RoleState.Replaced) {
                next.replacement = next.replacement.with(command, ended.note());
                next.role = new RoleState.Replaced(true);
            }
        } else if (event instanceof Event.OpenedBeforeFollowing) {
            // It has none of its successor's WAL, so this is no promotion; `promote --force` is the way back.
            if (next.role instanceof RoleState.Standby) {
                becomeReplaced(next);
            }
        } else if (event instanceof Event.RejoinFailed failed) {
            next.replacement = next.replacement.rejoiningAt(now + REJOIN_RETRY_MILLIS, failed.why());
        } else {
            return false;
        }
        return true;
    }

    private static void barIf(Draft next, boolean mayWrite) {
        if (mayWrite && next.policy.whenReplaced() != WhenReplaced.KEEP) {
            next.emit(new Effect.BarWrites());
        }
    }

    /** Once in any case, and then for each run of the server that is found writable, until it succeeds. */
    private static void runCommandIfDue(Draft next, RoleState.Replaced replaced, Event.ServerObserved seen) {
        Command command = next.replacement.command();
        boolean due = !replaced.commandRan() || (seen.writable() && seen.run() != command.succeededFor());
        if (due
                && next.policy.hasOnReplacedCommand()
                && !command.running()
                && next.now.millis() >= command.notBefore()) {
            next.replacement = next.replacement.with(
                    new Command(true, command.succeededFor(), command.notBefore()), next.replacement.commandNote());
            // A server that is still starting may yet open, and the command is then due again.
            next.emit(new Effect.RunOnReplaced(seen.writable() ? seen.run() : 0, next.roster.primary()));
        }
    }

    private static void rejoinIfDue(Draft next) {
        Answer primary = next.contacts.answers().get(next.roster.primary());
        if (next.policy.whenReplaced() == WhenReplaced.REJOIN
                && next.isMember()
                && primary != null
                && primary.isPrimary()
                && primary.postgresRunning()
                && !next.replacement.command().running()
                && next.now.millis() >= next.replacement.rejoinNotBefore()) {
            next.replacement = next.replacement.rejoiningAt(
                    next.now.millis() + REJOIN_RETRY_MILLIS, next.replacement.rejoinFailure());
            next.emit(new Effect.Rejoin());
        }
    }

    private static void failBack(Draft next, Decision decision, Event.ServerObserved seen) {
        if (next.role instanceof RoleState.Finalizing finalizing) {
            PromotionRules.finish(next, finalizing);
        } else if (Canvassing.isCleared(next, decision)) {
            PromotionProgress.Round round = Canvassing.round(next, decision).orElseThrow();
            Decision stated = decision.lacking(WalCollection.shortfalls(next, round, null));
            int highest = round.answers().values().stream()
                    .flatMap(answer -> Stream.ofNullable(answer.position()))
                    .map(WalPosition::timeline)
                    .reduce(next.lease.timelineAbove(next.roster.timeline()), Math::max);
            next.role = new RoleState.Promoting(stated, false);
            if (seen.writable() && !seen.hasStandbySignal() && seen.timeline() > highest) {
                PromotionRules.open(next, stated, seen.timeline());
            } else {
                next.emit(new Effect.Reopen(highest));
            }
        }
    }
}
