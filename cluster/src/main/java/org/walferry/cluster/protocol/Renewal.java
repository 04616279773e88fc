package org.walferry.cluster.protocol;

import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.walferry.cluster.lease.LeaseLook;
import org.walferry.cluster.lease.LeaseLook.Guard;
import org.walferry.cluster.lease.LeaseLook.Server;
import org.walferry.cluster.lease.LeaseNote;
import org.walferry.cluster.lease.LeaseRecord;
import org.walferry.cluster.lease.LeaseRecord.Phase;
import org.walferry.cluster.lease.LeaseTerms;
import org.walferry.cluster.lease.MemberId;
import org.walferry.cluster.lease.Slate;
import org.walferry.cluster.lease.Tenure;
import org.walferry.cluster.protocol.LeaseState.Holding;
import org.walferry.cluster.protocol.LeaseState.Promise;
import org.walferry.cluster.protocol.LeaseState.Stage;
import org.walferry.core.members.Member;

/** The primary's side of the lease: it renews, keeps the guard's deadline, is fenced at it, and may come back. */
final class Renewal {
    private Renewal() {}

    /** Nobody can take over from a term that has published no slate. */
    static void enterTerm(LeaseDraft next) {
        boolean isNew = next.isInOffice() && next.state().tenureIn(next.term()).isEmpty();
        if (isNew && next.terms.auto()) {
            next.memory = next.memory.with(Tenure.settled(Slate.first(next.term(), next.terms.leaseMillis())));
        }
        if (isNew || !next.isInOffice()) {
            next.holding = Holding.NONE;
            next.slating = LeaseState.Slating.NONE;
        }
    }

    static void observed(LeaseDraft next, LeaseLook look) {
        if (next.state().tenureIn(next.term()).isEmpty()) {
            retireGuard(next, look);
            return;
        }
        Slates.settle(next);
        advance(next, look);
        boolean due = next.now - next.notes.sentAt() >= next.terms.roundMillis();
        if (Slates.revise(next, look, due) || due) {
            round(next, look);
        }
        steerGuard(next, look);
    }

    /** Both count from when they were asked for, which {@code until} does. */
    static void renewed(LeaseDraft next, LeaseRecord record, long until) {
        Holding was = next.holding;
        if (record.slate().term().isSameAs(next.term()) && !isQuiet(next)) {
            next.holding = new Holding(was.stage(), was.stageEnds(), until, record.slate(), was.promises());
        }
    }

    static void promised(LeaseDraft next, MemberId from, LeaseNote note, long until) {
        Holding was = next.holding;
        if (next.slate().isPresent() && !isQuiet(next)) {
            // After a restart it waits only for as long as its disk says.
            long unsaved = note.saved() == null
                    ? 0
                    : Math.max(
                            0, next.slate().get().leaseMillis() - note.saved().leaseMillis());
            Map<MemberId, Promise> promises =
                    Maps.with(was.promises(), from, new Promise(until - unsaved, note.saved()));
            next.holding = new Holding(was.stage(), was.stageEnds(), was.renewedUntil(), was.inEtcd(), promises);
        }
    }

    static Tenure tenure(LeaseDraft next) {
        return next.state().tenureIn(next.term()).orElseThrow();
    }

    private static void advance(LeaseDraft next, LeaseLook look) {
        boolean downOnPurpose = next.member.state().isDownOnPurpose();
        boolean barred = look.hasStandbySignal() && look.guard() != Guard.NONE && !downOnPurpose;
        Stage stage = next.holding.stage();
        if (stage == Stage.UNSEEN) {
            boolean booted = look.guard() != Guard.ALIVE && (look.server() == Server.DOWN || barred);
            // After a boot nothing has failed that a successor should be given the time to answer.
            next.holding = booted && (barred || !holds(next))
                    ? next.holding.in(Stage.FENCED, next.now)
                    : next.holding.in(Stage.UNSURE, next.now + hold(next));
            advance(next, look);
        } else if (stage == Stage.FENCED) {
            if (holds(next) && !isQuiet(next)) {
                next.holding = next.holding.in(downOnPurpose ? Stage.OPEN : Stage.RESUMING, Moment.NEVER);
            }
        } else if ((barred && stage != Stage.RESUMING) || !(holds(next) || isStillUnsure(next))) {
            long lease = Math.max(next.terms.leaseMillis(), tenure(next).slate().leaseMillis());
            next.holding =
                    new Holding(Stage.FENCED, next.now + 2 * lease, Moment.NEVER, next.holding.inEtcd(), Map.of());
        } else if (stage == Stage.RESUMING && !look.hasStandbySignal()) {
            next.holding = next.holding.in(Stage.RECOVERING, Moment.NEVER);
        } else if ((stage == Stage.RECOVERING && look.server() == Server.UP)
                || (stage == Stage.UNSURE && holds(next))) {
            next.holding = next.holding.in(Stage.OPEN, Moment.NEVER);
        }
    }

    private static boolean holds(LeaseDraft next) {
        return !isSuperseded(next)
                && next.now < next.holding.deadline(tenure(next).rivals());
    }

    private static boolean isSuperseded(LeaseDraft next) {
        return next.memory.knowsTermAfter(next.term());
    }

    private static boolean isStillUnsure(LeaseDraft next) {
        return next.holding.stage() == Stage.UNSURE
                && next.now < next.holding.stageEnds()
                && !isSuperseded(next)
                && next.record().filter(it -> it.phase() != Phase.HELD).isEmpty();
    }

    /** A primary that was fenced leaves the standbys the time to take over. */
    private static boolean isQuiet(LeaseDraft next) {
        return next.holding.stage() == Stage.FENCED && next.now < next.holding.stageEnds();
    }

    private static long hold(LeaseDraft next) {
        return LeaseTerms.holdMillis(
                Math.min(next.terms.leaseMillis(), tenure(next).slate().leaseMillis()));
    }

    private static void round(LeaseDraft next, LeaseLook look) {
        Tenure tenure = tenure(next);
        boolean renews = mayRenew(next, look);
        long until = next.now + hold(next);
        if (renews && mayReplaceRecord(next)) {
            next.writeEtcd(next.self, Phase.HELD, 0, tenure.slate(), next.memory.pause(), until);
        }
        next.readEtcd();
        // A promise from some would only keep them from taking over.
        boolean inVain = next.holding.stage() == Stage.FENCED
                && tenure.rivals().stream()
                        .anyMatch(it -> next.notes.since(it, next.lately()).isEmpty());
        Stream<Member> removedRivals = next.member.roster.log().removed().stream()
                .filter(it -> tenure.rivals().contains(MemberId.of(it)));
        next.call(
                Stream.concat(next.member.roster.others(next.member.name).stream(), removedRivals)
                        .toList(),
                next.note(renews && !inVain),
                until);
    }

    private static boolean mayRenew(LeaseDraft next, LeaseLook look) {
        Stage stage = next.holding.stage();
        boolean alive = look.server() == Server.UP || (stage == Stage.RECOVERING && look.server() == Server.STARTING);
        return !isSuperseded(next)
                && !isQuiet(next)
                && (stage == Stage.FENCED
                        || tenure(next).slate().candidates().isEmpty()
                        || (alive && stage != Stage.RESUMING && look.guard() == Guard.ALIVE));
    }

    /** While it holds the lease nobody has taken over, whatever etcd says. Otherwise only its own record is proof. */
    private static boolean mayReplaceRecord(LeaseDraft next) {
        return holds(next)
                || next.record()
                        .filter(it -> it.phase() == Phase.HELD || (it.phase() == Phase.CLAIMED && next.hasRunOut(it)))
                        .isPresent();
    }

    private static void steerGuard(LeaseDraft next, LeaseLook look) {
        Stage stage = next.holding.stage();
        List<MemberId> rivals = tenure(next).rivals();
        long deadline = Math.min(next.holding.deadline(rivals), next.now + hold(next));
        if (stage == Stage.FENCED) {
            if (!(next.member.state().isDownOnPurpose() && look.hasStandbySignal())) {
                next.member.emit(new Effect.Fence());
            }
        } else if (stage == Stage.RESUMING) {
            next.member.emit(new Effect.ArmGuard(deadline));
            next.member.emit(new Effect.LiftFence());
        } else if (rivals.isEmpty()) {
            retireGuard(next, look);
        } else if (stage != Stage.UNSURE) {
            next.member.emit(new Effect.ArmGuard(deadline));
        } else if (look.guard() != Guard.ALIVE) {
            next.member.emit(new Effect.ArmGuard(next.holding.stageEnds()));
        }
    }

    private static void retireGuard(LeaseDraft next, LeaseLook look) {
        if (look.guard() != Guard.NONE) {
            next.member.emit(new Effect.RetireGuard());
        }
    }
}
