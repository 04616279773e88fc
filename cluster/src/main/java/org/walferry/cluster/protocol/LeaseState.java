package org.walferry.cluster.protocol;

import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.walferry.cluster.lease.Fitness;
import org.walferry.cluster.lease.LeaseMemory;
import org.walferry.cluster.lease.LeaseNote;
import org.walferry.cluster.lease.LeaseRecord;
import org.walferry.cluster.lease.MemberId;
import org.walferry.cluster.lease.Quorum;
import org.walferry.cluster.lease.Slate;
import org.walferry.cluster.lease.Tenure;
import org.walferry.core.Problem;
import org.walferry.core.members.Member;
import org.walferry.core.members.Term;
import org.walferry.core.wal.Lsn;

/** All that a member knows of automatic failover. Only {@code memory} outlives its process, and is stored a little later. */
public record LeaseState(
        LeaseMemory memory,
        Saving saving,
        Etcd etcd,
        Notes notes,
        Holding holding,
        Slating slating,
        Bidding bidding,
        boolean stopping) {

    public static LeaseState of(LeaseMemory stored) {
        return new LeaseState(
                stored,
                new Saving(stored, null, Moment.NEVER),
                Etcd.UNASKED,
                Notes.NONE,
                Holding.NONE,
                Slating.NONE,
                Bidding.NONE,
                false);
    }

    /** A slow disk must not hold up a renewal, so nothing waits for a store but what depends on it. */
    public record Saving(LeaseMemory onDisk, @Nullable LeaseMemory underWay, long notBefore) {}

    /**
     * @param record null if etcd has none, or has not answered yet
     * @param answeringSince never, unless its last answer came
     */
    public record Etcd(
            @Nullable LeaseRecord record,
            long unchangedSince,
            long answeringSince,
            long askedAt,
            boolean busy,
            @Nullable Problem trouble) {
        static final Etcd UNASKED = new Etcd(null, Moment.NEVER, Moment.NEVER, Moment.NEVER, false, null);

        public boolean answers() {
            return answeringSince != Moment.NEVER;
        }

        Etcd asked(long now) {
            return new Etcd(record, unchangedSince, answeringSince, now, true, trouble);
        }

        Etcd answered(@Nullable LeaseRecord found, long now) {
            long since = found != null && found.equals(record) ? unchangedSince : now;
            return new Etcd(found, since, answers() ? answeringSince : now, askedAt, false, null);
        }

        Etcd failed(Problem why) {
            return new Etcd(record, unchangedSince, Moment.NEVER, askedAt, false, why);
        }
    }

    /** @param calling those whose answer is awaited */
    public record Notes(Map<MemberId, Heard> heard, List<MemberId> calling, long sentAt) {
        static final Notes NONE = new Notes(Map.of(), List.of(), Moment.NEVER);

        Optional<LeaseNote> since(MemberId member, long moment) {
            return Optional.ofNullable(heard.get(member))
                    .filter(it -> it.at() >= moment)
                    .map(Heard::note);
        }
    }

    public record Heard(LeaseNote note, long at) {}

    /**
     * The primary's side.
     *
     * @param stageEnds when {@link Stage#UNSURE} runs out, or a fenced primary may ask for the lease again
     * @param renewedUntil by its last renewal in etcd
     * @param inEtcd the slate of that renewal
     */
    public record Holding(
            Stage stage,
            long stageEnds,
            long renewedUntil,
            @Nullable Slate inEtcd,
            Map<MemberId, Promise> promises) {
        static final Holding NONE = new Holding(Stage.UNSEEN, Moment.NEVER, Moment.NEVER, null, Map.of());

        Holding in(Stage next, long ends) {
            return new Holding(next, ends, renewedUntil, inEtcd, promises);
        }

        /** Until when none of them takes over. */
        long deadline(List<MemberId> rivals) {
            long promised = rivals.stream()
                    .mapToLong(rival -> Optional.ofNullable(promises.get(rival))
                            .map(Promise::until)
                            .orElse(Moment.NEVER))
                    .min()
                    .orElse(Long.MAX_VALUE);
            return Math.max(renewedUntil, promised);
        }
    }

    public enum Stage {
        UNSEEN,
        /** The process has started beside a server or a guard whose deadline it does not know. */
        UNSURE,
        OPEN,
        FENCED,
        /** It has the lease again, and the fence is being lifted. */
        RESUMING,
        /** Crash recovery counts as life, or a long one could never end. */
        RECOVERING
    }

    public record Promise(long until, @Nullable Slate saved) {}

    /** @param wanted the slate to publish once the disk and the guard allow for it */
    public record Slating(
            Map<MemberId, Lag> lags,
            @Nullable Narrowing narrowing,
            @Nullable Slate wanted) {
        static final Slating NONE = new Slating(Map.of(), null, null);
    }

    /** Both count only time in which the primary's server was up. */
    public record Lag(long behindMillis, long absentMillis) {}

    /** Only these standbys confirm commits now. They are a quorum once they have the WAL up to the mark. */
    public record Narrowing(Quorum quorum, @Nullable Lsn mark) {}

    /**
     * A standby's side.
     *
     * @param shyUntil it has given a promotion up, and leaves the next to the others
     */
    public record Bidding(
            Fitness fitness,
            long promisedUntil,
            long shyUntil,
            @Nullable Attempt attempt) {
        static final Bidding NONE = new Bidding(Fitness.NOT_REPLAYING, Moment.NEVER, Moment.NEVER, null);

        Bidding with(@Nullable Attempt next) {
            return new Bidding(fitness, promisedUntil, shyUntil, next);
        }
    }

    public record Attempt(long stamp, Leave leave, long progress, long progressAt) {
        Attempt with(Leave next) {
            return new Attempt(stamp, next, progress, progressAt);
        }
    }

    /** How far an automatic promotion is from opening its server. */
    public enum Leave {
        CLAIMING,
        PREPARING,
        WANTED,
        GRANTED,
        GIVEN_UP
    }

    /** Of this term, if the member has published any slate in it. */
    public Optional<Tenure> tenureIn(Term term) {
        return Optional.ofNullable(memory.tenure())
                .filter(it -> it.slate().term().isSameAs(term));
    }

    /** Whether this standby's acknowledgement may confirm a commit: a successor must know to ask it. */
    public boolean counts(Member standby, Term term) {
        Tenure tenure = memory.tenure();
        if (tenure == null || !tenure.slate().term().isSameAs(term)) {
            return true;
        }
        MemberId id = MemberId.of(standby);
        Narrowing narrowing = slating.narrowing();
        return (narrowing == null || narrowing.quorum().standbys().contains(id))
                && (tenure.counted() == null || tenure.counted().contains(id));
    }

    /** Whether {@link #counts} is the same in both. */
    public boolean countsAsIn(LeaseState other) {
        return Objects.equals(slating.narrowing(), other.slating.narrowing())
                && Objects.equals(memory.tenure(), other.memory.tenure());
    }

    Leave leaveOf(Decision decision) {
        Attempt attempt = bidding.attempt();
        return attempt != null && attempt.stamp() == decision.stamp() ? attempt.leave() : Leave.PREPARING;
    }

    /** So that a promotion outranks any term that etcd has named. */
    int timelineAbove(int timeline) {
        return memory.known() == null
                ? timeline
                : Math.max(timeline, memory.known().term().timeline());
    }

    LeaseState with(Bidding next) {
        return new LeaseState(memory, saving, etcd, notes, holding, slating, next, stopping);
    }
}
