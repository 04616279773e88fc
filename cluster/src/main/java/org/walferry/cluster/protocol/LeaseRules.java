package org.walferry.cluster.protocol;

import java.util.List;
import java.util.Map;
import org.walferry.cluster.lease.LeaseLook;
import org.walferry.cluster.lease.LeaseMemory;
import org.walferry.cluster.lease.LeaseNote;
import org.walferry.cluster.lease.LeaseRecord;
import org.walferry.cluster.lease.MemberId;
import org.walferry.cluster.protocol.LeaseState.Heard;
import org.walferry.cluster.protocol.LeaseState.Notes;
import org.walferry.cluster.protocol.LeaseState.Saving;
import org.walferry.core.members.Member;

/** Automatic failover: takes in what etcd and the members say, and hands a look to {@link Renewal} or {@link Takeover}. */
public final class LeaseRules {
    /** The serial on disk lags by no more, which bounds how fresh a snapshot of etcd can pass for the present. */
    private static final long SERIALS_BETWEEN_SAVES = 16;

    private static final long WHILE_TAKING_OVER_MILLIS = 50;

    private LeaseRules() {}

    /** Whether the process is to report {@link Event.LeaseObserved}: also after a change to manual, until all know of it. */
    public static boolean applies(MemberState state) {
        return state.policy().lease().auto() || state.hasRivals();
    }

    public static long millisBetweenLooks(MemberState state, long now) {
        LeaseState.Etcd etcd = state.lease().etcd();
        long round = state.policy().lease().roundMillis();
        long runsOutIn = etcd.record() == null
                ? -1
                : etcd.unchangedSince() + etcd.record().slate().leaseMillis() - now;
        boolean soon = state.decision().isPresent() || (runsOutIn >= 0 && runsOutIn < round);
        return soon ? WHILE_TAKING_OVER_MILLIS : round / 2;
    }

    static void apply(Draft member, Event.AboutLease event) {
        LeaseDraft next = new LeaseDraft(member);
        Renewal.enterTerm(next);
        if (event instanceof Event.LeaseObserved seen) {
            observed(next, seen.look());
        } else if (event instanceof Event.EtcdAnswered answer) {
            etcdAnswered(next, answer);
        } else if (event instanceof Event.EtcdFailed failure) {
            next.etcd = next.etcd.failed(failure.why());
        } else if (event instanceof Event.NoteCame call) {
            hear(next, call.from(), call.note());
            member.emit(new Effect.Reply(next.note(Takeover.promise(next, call.from(), call.note()))));
        } else if (event instanceof Event.NoteAnswered answer) {
            noteAnswered(next, answer);
        } else if (event instanceof Event.LeaseSaved saved) {
            LeaseMemory written = saved.succeeded() ? next.saving.underWay() : null;
            next.saving = written != null
                    ? new Saving(written, null, next.now)
                    : new Saving(next.saving.onDisk(), null, next.now + next.terms.roundMillis());
        } else if (event instanceof Event.PauseOrdered order) {
            next.memory = next.memory.learning(
                    null,
                    0,
                    next.memory
                            .pause()
                            .ordered(
                                    order.paused(),
                                    member.name,
                                    member.now.wall().toEpochMilli()));
        } else if (event instanceof Event.AgentStopping) {
            next.stopping = true;
        }
        saveIfDue(next);
        member.lease = next.state();
    }

    private static void observed(LeaseDraft next, LeaseLook look) {
        if (next.isInOffice()) {
            Renewal.observed(next, look);
            return;
        }
        // What was a primary's server stays guarded until it takes no writes, whatever when_replaced says.
        boolean wasPrimary =
                next.member.role instanceof RoleState.Replaced || next.member.role instanceof RoleState.HandingOver;
        if (look.guard() != LeaseLook.Guard.NONE) {
            next.member.emit(
                    wasPrimary && (look.writable() || !look.hasStandbySignal())
                            ? new Effect.Fence()
                            : new Effect.RetireGuard());
        }
        Takeover.observed(next, look);
    }

    private static void etcdAnswered(LeaseDraft next, Event.EtcdAnswered answer) {
        LeaseRecord record = answer.record();
        next.etcd = next.etcd.answered(record, next.now);
        if (record != null) {
            next.memory = next.memory.learning(record.slate(), record.serial(), record.pause());
        }
        if (!next.isInOffice()) {
            Takeover.etcdAnswered(next);
        } else if (record != null && answer.written()) {
            Renewal.renewed(next, record, answer.until());
        }
    }

    private static void noteAnswered(LeaseDraft next, Event.NoteAnswered answer) {
        MemberId from = MemberId.of(answer.from());
        List<MemberId> calling =
                next.notes.calling().stream().filter(it -> !it.equals(from)).toList();
        next.notes = new Notes(next.notes.heard(), calling, next.notes.sentAt());
        LeaseNote note = answer.note();
        if (note != null) {
            hear(next, answer.from(), note);
            if (note.promise() && next.isInOffice()) {
                Renewal.promised(next, from, note, answer.until());
            }
        }
    }

    private static void hear(LeaseDraft next, Member from, LeaseNote note) {
        if (next.member.roster.lists(from.certificate())) {
            next.memory = next.memory.learning(note.slate(), note.serial(), note.pause());
        }
        Map<MemberId, Heard> heard = Maps.with(next.notes.heard(), MemberId.of(from), new Heard(note, next.now));
        next.notes = new Notes(heard, next.notes.calling(), next.notes.sentAt());
    }

    private static void saveIfDue(LeaseDraft next) {
        LeaseMemory onDisk = next.saving.onDisk();
        boolean due =
                !onDisk.learning(null, next.memory.serial(), onDisk.pause()).equals(next.memory)
                        || next.memory.serial() - onDisk.serial() >= SERIALS_BETWEEN_SAVES;
        if (due && next.saving.underWay() == null && next.now >= next.saving.notBefore()) {
            next.saving = new Saving(onDisk, next.memory, next.now);
            next.member.emit(new Effect.SaveLease(next.memory));
        }
    }
}
