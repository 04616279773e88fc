package org.walferry.cluster.protocol;

import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.walferry.cluster.lease.Fitness;
import org.walferry.cluster.lease.LeaseLook;
import org.walferry.cluster.lease.LeaseMemory;
import org.walferry.cluster.lease.LeaseNote;
import org.walferry.cluster.lease.LeaseTerms;
import org.walferry.cluster.lease.MemberId;
import org.walferry.cluster.lease.Quorum;
import org.walferry.cluster.lease.Slate;
import org.walferry.cluster.lease.Slate.Suspension;
import org.walferry.cluster.lease.Tenure;
import org.walferry.cluster.protocol.LeaseState.Lag;
import org.walferry.cluster.protocol.LeaseState.Narrowing;
import org.walferry.cluster.protocol.LeaseState.Slating;
import org.walferry.cluster.protocol.LeaseState.Stage;
import org.walferry.core.wal.Lsn;

/** Whom the primary names as its candidates. One is struck off at once, and added only once a restart would remember it. */
final class Slates {
    private Slates() {}

    /** Forgets the rivals and quorums of earlier slates, once nobody can go by those any more. */
    static void settle(LeaseDraft next) {
        Tenure tenure = Renewal.tenure(next);
        Slate published = next.slate().orElse(tenure.slate());
        if (published.isNewerThan(tenure.slate())) {
            // An earlier process of ours could not store it, or this host is back from a snapshot.
            tenure = tenure.publishing(published);
        }
        Slate slate = tenure.slate();
        boolean settled = slate.equals(next.holding.inEtcd())
                || tenure.rivals().stream()
                        .map(next.holding.promises()::get)
                        .allMatch(promise -> promise != null && slate.equals(promise.saved()));
        Tenure left = settled ? Tenure.settled(slate) : tenure;
        Slate wanted = next.slating.wanted();
        next.memory = next.memory.with(wanted == null ? left : left.allowingFor(wanted));
    }

    /** True if there is a new slate to publish. The standbys are judged once a round, while the server is up. */
    static boolean revise(LeaseDraft next, LeaseLook look, boolean newRound) {
        Slate old = Renewal.tenure(next).slate();
        Suspension suspension = suspension(next, look);
        Slate wanted = next.slating.wanted();
        boolean judges = newRound && look.server() == LeaseLook.Server.UP && next.holding.stage() == Stage.OPEN;
        if (suspension != Suspension.NONE) {
            wanted = new Slate(old.term(), 0, leaseMillis(next, old), suspension, List.of(), Map.of(), null);
            next.slating = new Slating(Map.of(), null, wanted);
        } else if (judges) {
            wanted = judge(next, old, look.shipped());
            next.slating = new Slating(next.slating.lags(), next.slating.narrowing(), wanted);
        } else if (wanted == null || next.holding.stage() != Stage.OPEN) {
            return false;
        }
        Tenure tenure = Renewal.tenure(next).allowingFor(wanted);
        Slate revised = (mayPublish(next, wanted, look) ? wanted : old.narrowedTo(wanted)).inEdition(old.edition());
        boolean changed = !revised.equals(old);
        // By the time of day too, so that an edition that a crash has kept off the disk is not used again.
        long edition = Math.max(old.edition() + 1, next.member.now.wall().toEpochMilli());
        next.memory = next.memory.with(changed ? tenure.publishing(revised.inEdition(edition)) : tenure);
        return changed;
    }

    private static boolean mayPublish(LeaseDraft next, Slate wanted, LeaseLook look) {
        LeaseMemory onDisk = next.saving.onDisk();
        return wanted.candidates().isEmpty()
                || (look.guard() == LeaseLook.Guard.ALIVE
                        && Stream.of(onDisk, Objects.requireNonNullElse(next.saving.underWay(), onDisk))
                                .map(LeaseMemory::tenure)
                                .allMatch(stored -> stored != null && stored.allowsFor(wanted)));
    }

    private static Suspension suspension(LeaseDraft next, LeaseLook look) {
        MemberState state = next.member.state();
        if (!next.terms.auto()) {
            return Suspension.MANUAL;
        } else if (next.stopping && look.server() != LeaseLook.Server.DOWN && !look.hasStandbySignal()) {
            return Suspension.AGENT_STOPPED;
        } else if (next.memory.pause().isOn()) {
            return Suspension.PAUSED;
        } else if (state.isDownOnPurpose()) {
            return Suspension.SWITCHOVER;
        } else if (state.isInGrace() || !state.isPrimary()) {
            return Suspension.GRACE;
        }
        return look.guard() == LeaseLook.Guard.BROKEN ? Suspension.NO_GUARD : Suspension.NONE;
    }

    /** A shorter lease is published only once the guard has a deadline that goes by it. */
    private static long leaseMillis(LeaseDraft next, Slate old) {
        return next.holding.stage() == Stage.OPEN ? next.terms.leaseMillis() : old.leaseMillis();
    }

    private static Slate judge(LeaseDraft next, Slate old, LeaseLook.Shipped shipped) {
        List<MemberId> others = next.member.roster.others(next.member.name).stream()
                .map(MemberId::of)
                .toList();
        Map<MemberId, Lag> lags = new HashMap<>();
        others.forEach(other ->
                lags.put(other, lag(next, old, other, shipped.standbys().get(other.name()))));
        next.slating = new Slating(Map.copyOf(lags), next.slating.narrowing(), next.slating.wanted());

        Map<String, Fitness> standings = new TreeMap<>();
        others.forEach(other -> standings.put(
                other.name(), standing(next, other, old.candidates().contains(other))));
        Quorum quorum = null;
        if (next.terms.syncCopies() > 0 && standings.containsValue(Fitness.FIT)) {
            quorum = quorum(next, old.quorum(), others, shipped);
            if (quorum == null) {
                standings.replaceAll((name, fitness) -> fitness == Fitness.FIT ? Fitness.SYNC_PENDING : fitness);
            }
        } else {
            narrow(next, null);
        }
        List<MemberId> candidates = others.stream()
                .filter(other -> standings.get(other.name()) == Fitness.FIT)
                .sorted(Comparator.comparingInt((MemberId other) -> -priority(next, other))
                        .thenComparing(MemberId::name))
                .toList();
        return new Slate(old.term(), 0, leaseMillis(next, old), Suspension.NONE, candidates, standings, quorum);
    }

    /** After a start of the agent or of PostgreSQL, those on the slate keep their places until they can be measured. */
    private static Lag lag(LeaseDraft next, Slate old, MemberId standby, LeaseLook.@Nullable Copy copy) {
        if (copy != null) {
            return new Lag(copy.lagMillis(), 0);
        }
        boolean named = old.candidates().contains(standby)
                || (old.quorum() != null && old.quorum().standbys().contains(standby));
        Lag before =
                next.slating.lags().getOrDefault(standby, named ? new Lag(0, 0) : new Lag(0, next.terms.leaseMillis()));
        return new Lag(
                before.behindMillis() + next.terms.roundMillis(), before.absentMillis() + next.terms.roundMillis());
    }

    private static Fitness standing(LeaseDraft next, MemberId standby, boolean wasCandidate) {
        Lag lag = Objects.requireNonNull(next.slating.lags().get(standby));
        boolean neverHeard = !next.notes.heard().containsKey(standby);
        Fitness own = next.notes
                .since(standby, next.now - next.terms.leaseMillis())
                .map(LeaseNote::fitness)
                .orElse(wasCandidate && neverHeard ? Fitness.FIT : Fitness.SILENT);
        // An outage of etcd strikes nobody off, and adds nobody whose loss would then fence the primary.
        if (own != Fitness.FIT && !(own == Fitness.NO_ETCD && wasCandidate)) {
            return own;
        } else if (lag.behindMillis() > next.terms.maxLossMillis()) {
            return lag.absentMillis() > 0 ? Fitness.SILENT : Fitness.LAGGING;
        } else if (lag.absentMillis() >= (wasCandidate ? next.terms.leaseMillis() : 1)) {
            return Fitness.SILENT;
        }
        return wasCandidate
                        || next.holding.renewedUntil() - next.now > LeaseTerms.holdMillis(next.terms.leaseMillis()) / 2
                ? Fitness.FIT
                : Fitness.NO_ETCD;
    }

    private static int priority(LeaseDraft next, MemberId standby) {
        return next.notes.since(standby, Moment.NEVER).map(LeaseNote::priority).orElse(0);
    }

    /** A standby that is away leaves the quorum, or no successor could ever be sure. Null while there is none. */
    private static @Nullable Quorum quorum(
            LeaseDraft next, @Nullable Quorum old, List<MemberId> others, LeaseLook.Shipped shipped) {
        int copies = next.terms.syncCopies();
        Quorum valid = old != null && old.copies() == copies ? old : null;
        List<MemberId> staying = others.stream()
                .filter(other ->
                        Objects.requireNonNull(next.slating.lags().get(other)).absentMillis()
                                < next.terms.leaseMillis())
                .toList();
        Quorum wanted = new Quorum(staying, copies);
        if (staying.size() < copies || (valid != null && staying.containsAll(valid.standbys()))) {
            narrow(next, null);
            return staying.size() < copies ? valid : wanted;
        }
        Narrowing begun = next.slating.narrowing();
        if (begun == null || !begun.quorum().equals(wanted)) {
            // The mark is taken a round later, when the others have ceased to count.
            narrow(next, new Narrowing(wanted, null));
            return valid;
        }
        Lsn mark = begun.mark() != null ? begun.mark() : shipped.written();
        narrow(next, new Narrowing(wanted, mark));
        long caughtUp = staying.stream()
                .map(standby -> shipped.standbys().get(standby.name()))
                .filter(copy -> copy != null && mark != null && !copy.durable().isBefore(mark))
                .count();
        return caughtUp >= copies ? wanted : valid;
    }

    private static void narrow(LeaseDraft next, @Nullable Narrowing narrowing) {
        next.slating = new Slating(next.slating.lags(), narrowing, next.slating.wanted());
    }
}
