package org.walferry.cluster.protocol;

import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.walferry.cluster.lease.LeaseMemory;
import org.walferry.cluster.lease.LeaseNote;
import org.walferry.cluster.lease.LeaseRecord;
import org.walferry.cluster.lease.LeaseTerms;
import org.walferry.cluster.lease.MemberId;
import org.walferry.cluster.lease.Pause;
import org.walferry.cluster.lease.Slate;
import org.walferry.cluster.protocol.LeaseState.Bidding;
import org.walferry.cluster.protocol.LeaseState.Etcd;
import org.walferry.cluster.protocol.LeaseState.Holding;
import org.walferry.cluster.protocol.LeaseState.Notes;
import org.walferry.cluster.protocol.LeaseState.Saving;
import org.walferry.cluster.protocol.LeaseState.Slating;
import org.walferry.core.members.Member;
import org.walferry.core.members.Term;

/** The next {@link LeaseState} while the rules work on it, with the steps that a primary and a standby share. */
final class LeaseDraft {
    final Draft member;
    final LeaseTerms terms;
    final MemberId self;
    final long now;
    LeaseMemory memory;
    Saving saving;
    Etcd etcd;
    Notes notes;
    Holding holding;
    Slating slating;
    Bidding bidding;
    boolean stopping;

    LeaseDraft(Draft member) {
        this.member = member;
        terms = member.policy.lease();
        self = MemberId.of(member.name, member.certificate);
        now = member.now.millis();
        memory = member.lease.memory();
        saving = member.lease.saving();
        etcd = member.lease.etcd();
        notes = member.lease.notes();
        holding = member.lease.holding();
        slating = member.lease.slating();
        bidding = member.lease.bidding();
        stopping = member.lease.stopping();
    }

    LeaseState state() {
        return new LeaseState(memory, saving, etcd, notes, holding, slating, bidding, stopping);
    }

    Term term() {
        return member.roster.term();
    }

    /** Whether this member is to hold the lease: from the moment that its term is stored. */
    boolean isInOffice() {
        return member.role instanceof RoleState.InOffice office && member.isMember() && !term().isAfter(office.term());
    }

    /** The newest slate, if it is of the present term. */
    Optional<Slate> slate() {
        return Optional.ofNullable(memory.known()).filter(it -> it.term().isSameAs(term()));
    }

    /** What etcd holds, unless that is of another term, or older than what it is known to have held. */
    Optional<LeaseRecord> record() {
        return Optional.ofNullable(etcd.record())
                .filter(it ->
                        it.serial() >= memory.serial() && it.slate().term().isSameAs(term()));
    }

    /** Whether the record has stood for a lease's time. After an outage of etcd its holder gets the first turn. */
    boolean hasRunOut(LeaseRecord record) {
        long lease = Math.max(
                record.slate().leaseMillis(), slate().map(Slate::leaseMillis).orElse(0L));
        return etcd.answers() && now - etcd.unchangedSince() >= lease && now - etcd.answeringSince() >= lease / 2;
    }

    /** A member that was heard since then is reachable. */
    long lately() {
        return now - 4 * terms.roundMillis();
    }

    void readEtcd() {
        if (terms.auto() && !etcd.busy()) {
            etcd = etcd.asked(now);
            member.emit(new Effect.ReadLease());
        }
    }

    /** False if it must wait for an earlier request. */
    boolean writeEtcd(MemberId holder, LeaseRecord.Phase phase, long stamp, Slate slate, Pause pause, long until) {
        if (!terms.auto() || etcd.busy()) {
            return false;
        }
        LeaseRecord next = new LeaseRecord(memory.serial() + 1, holder, phase, stamp, slate, pause);
        member.emit(new Effect.WriteLease(etcd.record(), next, until));
        etcd = etcd.asked(now);
        return true;
    }

    void call(List<Member> members, LeaseNote note, long until) {
        List<MemberId> calling = new ArrayList<>(notes.calling());
        for (Member other : members) {
            if (!calling.contains(MemberId.of(other))) {
                calling.add(MemberId.of(other));
                member.emit(new Effect.SendNote(other, note, until));
            }
        }
        notes = new Notes(notes.heard(), List.copyOf(calling), now);
    }

    LeaseNote note(boolean promise) {
        return new LeaseNote(
                memory.known(),
                saving.onDisk().known(),
                memory.serial(),
                memory.pause(),
                promise,
                Takeover.fitness(this),
                terms.priority(),
                Takeover.obstacle(this).isEmpty(),
                member.state().announcement().isPresent());
    }
}
