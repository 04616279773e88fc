package org.walferry.cluster.protocol;

import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.OptionalLong;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.walferry.cluster.lease.LeaseLook;
import org.walferry.cluster.lease.LeaseNote;
import org.walferry.cluster.lease.LeaseRecord;
import org.walferry.core.Problem;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;
import org.walferry.core.members.Term;
import org.walferry.core.postgres.ServerSpec;
import org.walferry.core.settings.HostPort;
import org.walferry.core.wal.Lsn;

/** What the agents and the commands report. */
public sealed interface Event {
    /** What is so whether or not it can be stored: it is acted on even with a full disk. */
    sealed interface News extends Event {}

    /** From the process, when it starts and when a pause ends: whatever was under way has ended. */
    record Started() implements News {}

    /** From the standby agent, before its first look. */
    record TriggerFoundAtStart(Instant madeAt) implements News {}

    // From and about the other members.

    /** A member asks who we are. {@code promoting} is its {@link MemberState#announcement}. */
    record Called(Member from, Roster roster, OptionalLong promoting) implements News {}

    /** @param askedAt {@link Moment#millis} from before the question was put together */
    record Answered(Member from, Roster roster, Answer answer, long askedAt) implements News {}

    record Unanswered(Member member) implements News {}

    /** It carries the roster at first, and then when that changes. */
    record HeartbeatCame(Member from, @Nullable Roster roster) implements News {}

    // Observations, which are repeated.

    /**
     * From the standby agent, once it has a data directory.
     *
     * @param timeline the newest that the server's control file names
     */
    record ReplicaObserved(Trigger trigger, Recovery recovery, int timeline, ReceivedWal wal) implements Event {}

    enum Trigger {
        NONE,
        SMART,
        FAST,
        UNCLEAR
    }

    enum Recovery {
        /** Running or not, it is a standby. */
        ONGOING,
        /** It was asked to promote, by anyone. Only stopping it takes that back. */
        ASKED_TO_END,
        /** It has a new timeline, and does not accept writes yet. */
        ENDED,
        WRITABLE
    }

    /**
     * From the process, in the states for which {@link Protocol#watchesServer} holds.
     *
     * @param run tells one start of the server from another; zero while it is down
     */
    record ServerObserved(long run, boolean hasStandbySignal, boolean writable, int timeline) implements News {}

    /** From the standby agent of a former primary that has no chain yet: someone has promoted its server by hand. */
    record OpenedBeforeFollowing() implements News {}

    /** From the primary agent, once the stop has ended. The answer is the candidate's, asked for after that. */
    record HandoverObserved(@Nullable Answer answer) implements Event {}

    /** The operator has taken the primary's server onto a new timeline without us. */
    record TimelineAdvanced(int timeline) implements Event {}

    /** A standby has everything that this term's primary has called safe. */
    record StandbyCaughtUp(Term term) implements News {}

    // Orders, which may be refused. `against` is the term that was known when the command looked around.

    record PromoteOrdered(Term against, Decision.Mode mode, boolean force, Map<String, String> target, Sighting primary)
            implements Event {}

    /** What {@code promote} found of the primary. With {@code --force} it does not look. */
    enum Sighting {
        NOTHING,
        POSTGRES_ALONE,
        AGENT_ALONE,
        AGENT_AND_POSTGRES;

        public static Sighting of(Answer answer) {
            if (!answer.isPrimary()) {
                return NOTHING;
            }
            return answer.postgresRunning() ? AGENT_AND_POSTGRES : AGENT_ALONE;
        }
    }

    /** {@code promote --force} where the data directory is a former primary's, and has replayed nothing since. */
    record FailbackOrdered(Term against) implements Event {}

    record SwitchoverOrdered(Term against) implements Event {}

    /** The primary has stepped down, and its shutdown checkpoint is replayed. */
    record SwitchoverReady() implements Event {}

    record SwitchoverAbandoned() implements Event {}

    record StepDownAsked(Member candidate) implements Event {}

    /** Before a rejoin stops the server, and again once the agent is paused. It changes nothing. */
    record RejoinOrdered() implements Event {}

    /** Before its first change to the data directory. */
    record RejoinBegan(String label) implements Event {}

    record Rejoined() implements Event {}

    record RestoreDecided(
            Term against,
            int timeline,
            ServerSpec server,
            @Nullable ServerSpec old,
            Lsn fork) implements Event {}

    /** The node's server is now the copy, which has not been started yet. */
    record Restored() implements Event {}

    record Invited(Member member) implements Event {}

    record Removed(String name) implements Event {}

    record AddressChanged(HostPort address) implements Event {}

    // How effects went. `stamp` is that of the decision for which they were carried out.

    record MembersAsked(long stamp, Set<Member> asked, Map<String, Answer> answers) implements Event {}

    record FenceEnded(long stamp, boolean succeeded, String note) implements Event {}

    record FetchEnded(long stamp, String member, boolean diverged, List<String> notes) implements Event {}

    /** The server is a standby that nobody has asked to promote. */
    record Withdrawn() implements Event {}

    record Finalized() implements Event {}

    record HandedOver() implements Event {}

    record Resumed() implements Event {}

    record OnReplacedEnded(long run, boolean succeeded, String note) implements News {}

    record RejoinFailed(String why) implements News {}

    // Automatic failover. `until` is that of the effect which is answered.

    sealed interface AboutLease extends News {}

    /** From the process, again and again while {@link LeaseRules#applies}. */
    record LeaseObserved(LeaseLook look) implements AboutLease {}

    /** @param record what etcd holds now */
    record EtcdAnswered(@Nullable LeaseRecord record, boolean written, long until) implements AboutLease {}

    /** A write may have been committed all the same. */
    record EtcdFailed(Problem why) implements AboutLease {}

    record NoteCame(Member from, LeaseNote note) implements AboutLease {}

    /** @param note null for silence */
    record NoteAnswered(Member from, @Nullable LeaseNote note, long until) implements AboutLease {}

    record LeaseSaved(boolean succeeded) implements AboutLease {}

    record PauseOrdered(boolean paused) implements AboutLease {}

    record AgentStopping() implements AboutLease {}
}
