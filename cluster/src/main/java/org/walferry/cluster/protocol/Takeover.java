package org.walferry.cluster.protocol;

import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.walferry.cluster.lease.Fitness;
import org.walferry.cluster.lease.LeaseLook;
import org.walferry.cluster.lease.LeaseNote;
import org.walferry.cluster.lease.LeaseRecord;
import org.walferry.cluster.lease.LeaseRecord.Phase;
import org.walferry.cluster.lease.MemberId;
import org.walferry.cluster.lease.Pause;
import org.walferry.cluster.lease.Quorum;
import org.walferry.cluster.lease.Slate;
import org.walferry.cluster.protocol.LeaseState.Attempt;
import org.walferry.cluster.protocol.LeaseState.Bidding;
import org.walferry.cluster.protocol.LeaseState.Leave;
import org.walferry.core.members.Member;

/**
 * A standby's side of the lease. It waits out the holder, claims, and runs the ordinary smart promotion. A second write
 * to etcd comes before its server may open, so a claim that another has taken over can never open.
 */
final class Takeover {
    private static final int LEASES_WITHOUT_PROGRESS = 3;
    private static final int LEASES_OF_SHYNESS = 6;

    enum Obstacle {
        UNFIT,
        PAUSED,
        NO_RECORD,
        NOT_A_CANDIDATE,
        GAVE_UP,
        QUORUM_IS_AWAY
    }

    private Takeover() {}

    static void observed(LeaseDraft next, LeaseLook look) {
        boolean serves = look.fitness() != Fitness.FIT || look.server() == LeaseLook.Server.UP;
        Bidding was = next.bidding;
        next.bidding = new Bidding(
                serves ? look.fitness() : Fitness.NOT_REPLAYING, was.promisedUntil(), was.shyUntil(), was.attempt());
        if (!next.terms.auto() || !next.member.isMember()) {
            return;
        }
        Decision decision = next.member.role instanceof RoleState.Promoting it
                        && !next.member.state().hasLapsed()
                ? it.decision()
                : null;
        if (decision != null && decision.automatic()) {
            watchOver(next, decision, look);
        }
        next.record().filter(it -> next.etcd.answers()).ifPresent(record -> write(next, record, decision));
        if (next.now - next.etcd.askedAt() >= next.terms.roundMillis() / 3) {
            next.readEtcd();
        }
        boolean hasNews = next.record()
                .filter(it -> it.pause().equals(next.memory.pause()))
                .isEmpty();
        if ((isInDoubt(next) || hasNews) && next.now - next.notes.sentAt() >= next.terms.roundMillis()) {
            next.call(next.member.roster.others(next.member.name), next.note(false), Moment.NEVER);
        }
    }

    /** Whether it gives the caller its word. A member of any role can, but for one that is becoming a primary. */
    static boolean promise(LeaseDraft next, Member caller, LeaseNote note) {
        Slate slate = note.slate();
        RoleState role = next.member.role;
        if (!note.promise()
                || slate == null
                || !slate.term().primary().equals(caller.name())
                || next.term().isAfter(slate.term())
                || next.memory.knowsTermAfter(slate.term())
                || role instanceof RoleState.Promoting
                || role instanceof RoleState.Restoring
                || (role instanceof RoleState.InOffice office && !slate.term().isAfter(office.term()))) {
            return false;
        }
        Bidding was = next.bidding;
        next.bidding = new Bidding(
                was.fitness(),
                Math.max(was.promisedUntil(), next.now + slate.leaseMillis()),
                was.shyUntil(),
                was.attempt());
        return true;
    }

    static Fitness fitness(LeaseDraft next) {
        if (!next.terms.auto()) {
            return Fitness.MANUAL;
        } else if (next.terms.priority() == 0) {
            return Fitness.PRIORITY_ZERO;
        } else if (next.bidding.fitness() != Fitness.FIT) {
            return next.bidding.fitness();
        } else if (!(next.member.role instanceof RoleState.Standby) || !next.member.isMember()) {
            return Fitness.NOT_REPLAYING;
        }
        return next.etcd.answers() ? Fitness.FIT : Fitness.NO_ETCD;
    }

    /** Why this member would not take over if the lease ran out now. */
    static Optional<Obstacle> obstacle(LeaseDraft next) {
        if (fitness(next) != Fitness.FIT) {
            return Optional.of(Obstacle.UNFIT);
        } else if (next.memory.pause().isOn()) {
            return Optional.of(Obstacle.PAUSED);
        } else if (next.slate()
                .filter(it -> it.candidates().contains(next.self))
                .isEmpty()) {
            return Optional.of(Obstacle.NOT_A_CANDIDATE);
        } else if (next.record().isEmpty() && !isOneReadBehind(next)) {
            return Optional.of(Obstacle.NO_RECORD);
        } else if (next.now < next.bidding.shyUntil()) {
            return Optional.of(Obstacle.GAVE_UP);
        }
        boolean away = isInDoubt(next)
                && !lacking(next.member, next.member.contacts.answers()).isEmpty();
        return away ? Optional.of(Obstacle.QUORUM_IS_AWAY) : Optional.empty();
    }

    /** The primary tells of a renewal that the next read will show. */
    static boolean isOneReadBehind(LeaseDraft next) {
        LeaseRecord record = next.etcd.record();
        return record != null
                && record.slate().term().isSameAs(next.term())
                && next.etcd.unchangedSince() >= next.lately();
    }

    /** The standbys without whose WAL a confirmed commit might be left out. The old primary has it all. */
    static List<MemberId> lacking(Draft member, Map<String, Answer> answers) {
        Quorum quorum = member.lease.memory().known() == null
                ? null
                : member.lease.memory().known().quorum();
        Answer primary = answers.get(member.roster.primary());
        if (quorum == null || (primary != null && primary.isPrimary())) {
            return List.of();
        }
        return quorum.lacking(standby -> standby.name().equals(member.name)
                || (member.roster
                                .member(standby.name())
                                .map(MemberId::of)
                                .filter(standby::equals)
                                .isPresent()
                        && Optional.ofNullable(answers.get(standby.name()))
                                .map(Answer::position)
                                .isPresent()
                        && !member.promotion.fetching().diverged().contains(standby.name())));
    }

    /** Once a promotion has all the WAL that it can get. */
    static boolean mayOpen(Draft member, Decision decision, PromotionProgress.Round round) {
        if (!decision.automatic() || member.lease.leaveOf(decision) == Leave.GRANTED) {
            return true;
        }
        Attempt attempt = member.lease.bidding().attempt();
        if (!lacking(member, round.answers()).isEmpty()) {
            WalCollection.askAgainIfDue(member, decision, round);
        } else if (attempt != null && attempt.stamp() == decision.stamp() && attempt.leave() == Leave.PREPARING) {
            member.lease = member.lease.with(member.lease.bidding().with(attempt.with(Leave.WANTED)));
        }
        return false;
    }

    static void withdrawn(Draft member) {
        Bidding was = member.lease.bidding();
        long shyUntil =
                member.now.millis() + LEASES_OF_SHYNESS * member.policy.lease().leaseMillis();
        member.lease = member.lease.with(new Bidding(was.fitness(), was.promisedUntil(), shyUntil, null));
    }

    /** A write may have been committed though its answer was lost, so only what etcd holds counts. */
    static void etcdAnswered(LeaseDraft next) {
        Attempt attempt = next.bidding.attempt();
        if (attempt == null || attempt.leave() == Leave.GIVEN_UP || attempt.leave() == Leave.GRANTED) {
            return;
        }
        LeaseRecord own = next.record()
                .filter(it -> it.holder().equals(next.self) && it.stamp() == attempt.stamp())
                .orElse(null);
        if (attempt.leave() == Leave.CLAIMING) {
            boolean stands = own != null && obstacle(next).isEmpty() && next.now >= next.bidding.promisedUntil();
            next.bidding =
                    next.bidding.with(stands ? new Attempt(attempt.stamp(), Leave.PREPARING, 0, next.now) : null);
            if (stands) {
                PromotionOrders.failOver(
                        next.member, attempt.stamp(), next.slate().orElseThrow());
            }
        } else if (own == null) {
            giveUp(next, attempt, "the lease in etcd is no longer this node's");
        } else if (own.phase() == Phase.OPENING) {
            next.bidding = next.bidding.with(attempt.with(Leave.GRANTED));
        }
    }

    /** Whether the record's holder may be lost, or is not a primary yet. */
    static boolean isInDoubt(LeaseDraft next) {
        return next.record()
                .filter(it -> it.phase() != Phase.HELD || next.etcd.unchangedSince() < next.lately())
                .isPresent();
    }

    private static void write(LeaseDraft next, LeaseRecord record, @Nullable Decision decision) {
        Slate slate = next.slate().orElse(record.slate());
        Pause pause = next.memory.pause();
        boolean own = record.holder().equals(next.self);
        if (decision != null && decision.automatic()) {
            keepClaim(next, record, decision);
        } else if (decision != null
                && record.phase() != Phase.OPENING
                && isInDoubt(next)
                && !slate.candidates().isEmpty()) {
            // An operator's promotion waits for no lease, and only keeps the others from starting one of their own.
            next.writeEtcd(next.self, Phase.OPENING, decision.stamp(), slate, pause, Moment.NEVER);
        } else if (own && record.phase() == Phase.OPENING && next.member.role instanceof RoleState.Standby) {
            next.writeEtcd(next.self, Phase.CLAIMED, 0, slate, pause, Moment.NEVER);
        } else if (!record.pause().equals(pause)) {
            next.writeEtcd(record.holder(), record.phase(), record.stamp(), slate, pause, Moment.NEVER);
        } else if (mayClaim(next, record, slate)) {
            long stamp = Math.max(next.member.nextStamp(), record.stamp() + 1);
            if (next.writeEtcd(next.self, Phase.CLAIMED, stamp, slate, pause, Moment.NEVER)) {
                next.bidding = next.bidding.with(new Attempt(stamp, Leave.CLAIMING, 0, next.now));
            }
        }
    }

    private static boolean mayClaim(LeaseDraft next, LeaseRecord record, Slate slate) {
        if (obstacle(next).isPresent()
                || record.phase() == Phase.OPENING
                || !next.hasRunOut(record)
                || next.now < next.bidding.promisedUntil()) {
            return false;
        }
        List<MemberId> ahead = slate.candidates().subList(0, slate.candidates().indexOf(next.self));
        return next.member.roster.others(next.member.name).stream()
                .map(MemberId::of)
                .noneMatch(other -> next.notes
                        .since(other, next.lately())
                        .filter(note -> note.promoting() || (note.willing() && ahead.contains(other)))
                        .isPresent());
    }

    private static void keepClaim(LeaseDraft next, LeaseRecord record, Decision decision) {
        Leave leave = next.state().leaveOf(decision);
        if (!record.holder().equals(next.self)
                || record.stamp() != decision.stamp()
                || record.phase() != Phase.CLAIMED) {
            return;
        }
        Slate slate = next.slate().orElse(record.slate());
        if (leave == Leave.WANTED) {
            Pause counted = next.memory.pause().counting(decision.stamp(), next.member.name);
            next.writeEtcd(next.self, Phase.OPENING, decision.stamp(), slate, counted, Moment.NEVER);
        } else if (leave == Leave.PREPARING && next.now - next.etcd.unchangedSince() >= next.terms.roundMillis()) {
            next.writeEtcd(next.self, Phase.CLAIMED, decision.stamp(), slate, next.memory.pause(), Moment.NEVER);
        }
    }

    /** A promotion that stands still makes way, if there is anyone to make way for. */
    private static void watchOver(LeaseDraft next, Decision decision, LeaseLook look) {
        Attempt attempt = next.bidding.attempt();
        PromotionProgress.Fencing fencing = next.member.promotion.fencing();
        if (attempt == null
                || attempt.stamp() != decision.stamp()
                || attempt.progress() != look.progress()
                || (fencing.running() && fencing.failure() == null)) {
            attempt = new Attempt(decision.stamp(), next.state().leaveOf(decision), look.progress(), next.now);
            next.bidding = next.bidding.with(attempt);
        }
        boolean anotherWould = next.slate().stream()
                .flatMap(slate -> slate.candidates().stream())
                .anyMatch(other -> next.notes
                        .since(other, next.lately())
                        .filter(LeaseNote::willing)
                        .isPresent());
        if (attempt.leave() == Leave.GIVEN_UP) {
            if (look.server() == LeaseLook.Server.UNANSWERING && look.hasStandbySignal()) {
                next.member.emit(new Effect.KillServer());
            }
        } else if (anotherWould
                && next.now - attempt.progressAt() >= LEASES_WITHOUT_PROGRESS * next.terms.leaseMillis()) {
            giveUp(next, attempt, "it stood still for three times failover_after, and another standby can take over");
        }
    }

    private static void giveUp(LeaseDraft next, Attempt attempt, String why) {
        next.bidding = next.bidding.with(attempt.with(Leave.GIVEN_UP));
        if (next.member
                .state()
                .decision()
                .filter(it -> it.automatic() && it.stamp() == attempt.stamp())
                .isPresent()) {
            next.member.lapse = why;
        }
    }
}
