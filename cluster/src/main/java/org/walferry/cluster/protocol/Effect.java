package org.walferry.cluster.protocol;

import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.walferry.cluster.lease.LeaseMemory;
import org.walferry.cluster.lease.LeaseNote;
import org.walferry.cluster.lease.LeaseRecord;
import org.walferry.core.members.Member;
import org.walferry.core.members.Term;

/** What the reporter of an event is to do, in order. Each is safe to repeat, and names the event that answers it. */
public sealed interface Effect {
    /** Takes long, so it runs on a thread of its own, and is not asked for again until it has reported. */
    sealed interface Background extends Effect {}

    /** The order is not carried out. */
    record Refuse(String what, String fix) implements Effect {}

    /** Announces the promotion to every other member, and asks what WAL it has. {@link Event.MembersAsked} */
    record AskMembers(long stamp) implements Background {}

    /** Runs {@code fence_command}. {@link Event.FenceEnded} */
    record RunFence(long stamp, String oldPrimary) implements Background {}

    /** Goes on while WAL arrives. Opening at once or withdrawing cuts it short. {@link Event.FetchEnded} */
    record FetchWal(long stamp, Member member, WalPosition upTo) implements Background {}

    record WriteTrigger(boolean fast) implements Effect {}

    record SetTriggerAside() implements Effect {}

    /**
     * Has the server running with this target and no delay, and steers its replay.
     *
     * @param aboveTimeline the new timeline must be higher, though its history may never have come
     */
    record SteerReplay(Goal goal, Map<String, String> target, int aboveTimeline) implements Effect {}

    enum Goal {
        /** Replays everything received, and opens only at a target. */
        CATCH_UP,
        OPEN_AT_END,
        OPEN_NOW
    }

    /** Starts a server that has left recovery, unless it runs. */
    record StartServer() implements Effect {}

    /**
     * Takes replay back to following. {@link Event.Withdrawn}, unless the server was asked to promote meanwhile.
     *
     * @param evenIfAsked a server that was asked is stopped, and counts as withdrawn if it is still a standby then
     */
    record Withdraw(boolean evenIfAsked) implements Effect {}

    /** Takes a former primary's server through the end of its own WAL to a higher timeline, and lets it accept writes. */
    record Reopen(int aboveTimeline) implements Effect {}

    /** Keeps what was not replayed, writes the report, and runs {@code on_promote_command}. {@link Event.Finalized} */
    record Finalize(Term term, Decision decision) implements Effect {}

    /** Makes the stopped server's directory a standby's. {@link Event.HandedOver} */
    record BecomeStandby() implements Effect {}

    /** Takes {@code standby.signal} away, and starts the server. {@link Event.Resumed} */
    record ResumePrimary() implements Effect {}

    /** Writes {@code standby.signal}. A server that runs as a primary is stopped, and started again read-only. */
    record BarWrites() implements Effect {}

    /** Runs {@code on_replaced_command}. {@link Event.OnReplacedEnded} */
    record RunOnReplaced(long run, String newPrimary) implements Background {}

    /** Does what {@code walferry rejoin} does, unless one is under way. {@link Event.RejoinFailed}, if it fails. */
    record Rejoin() implements Background {}

    // Automatic failover. `until` is a Moment#millis: the end of the lease that this request would give.

    /** A linearizable read. {@link Event.EtcdAnswered} or {@link Event.EtcdFailed} */
    record ReadLease() implements Background {}

    /** One transaction, which writes only if etcd holds {@code expected}. Answered like a read. */
    record WriteLease(@Nullable LeaseRecord expected, LeaseRecord next, long until) implements Background {}

    /** {@link Event.NoteAnswered} */
    record SendNote(Member to, LeaseNote note, long until) implements Background {}

    /** The answer to {@link Event.NoteCame}. */
    record Reply(LeaseNote note) implements Effect {}

    /** {@link Event.LeaseSaved} */
    record SaveLease(LeaseMemory memory) implements Background {}

    /** Has a guard running, with this deadline. */
    record ArmGuard(long until) implements Effect {}

    /** Has the guard act now. */
    record Fence() implements Effect {}

    /** Has the guard take {@code standby.signal} away, which it does only before its deadline, and starts the server. */
    record LiftFence() implements Effect {}

    record RetireGuard() implements Effect {}

    /** For a standby's server that is frozen, and so cannot be stopped. */
    record KillServer() implements Effect {}
}
