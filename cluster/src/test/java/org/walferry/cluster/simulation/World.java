package org.walferry.cluster.simulation;

import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.walferry.cluster.protocol.AckFence;
import org.walferry.cluster.protocol.RoleState;
import org.walferry.cluster.protocol.Stored;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;
import org.walferry.core.members.Term;
import org.walferry.core.wal.ClusterFacts;
import org.walferry.core.wal.SegmentSize;

/** One schedule's hosts, and what joins them. */
final class World {
    static final long NEVER = -1_000_000;
    static final int MAX_HOSTS = 10;

    final Scheduler time;
    final Flaw flaw;
    final Transitions transitions;
    final List<Host> hosts = new ArrayList<>();
    final Network network = new Network(this);
    final CommitAudit audit = new CommitAudit(this);

    /** While it is set, anything may be slow or fail. */
    boolean faulty;

    /** One in so many of the points between two writes or effects is a crash; zero for none. */
    int crashOdds;

    /** Time that all clocks have skipped, so that hours cost nothing. */
    long skipped;

    long skippedAt = NEVER;

    private int records;

    World(Scheduler time, Flaw flaw, Transitions transitions) {
        this.time = time;
        this.flaw = flaw;
        this.transitions = transitions;
    }

    /** A primary, and one to four standbys that have caught up. */
    void found() {
        int size = 2 + Math.min(time.below(4), time.below(5));
        ClusterFacts facts = new ClusterFacts(1, 17, new SegmentSize(1 << 24));
        Term term = new Term(1, "A", 0);
        Roster roster = Roster.alone("cluster", facts, term, Host.member("A", 0));
        for (int id = 1; id < size; id++) {
            roster = roster.with(Host.member(String.valueOf((char) ('A' + id)), id));
        }
        Wal first = write(null, 1);
        for (Member member : roster.members()) {
            boolean primary = hosts.isEmpty();
            RoleState role = primary ? new RoleState.Primary(term, false, false) : new RoleState.Standby(term);
            Disk disk = new Disk(new Stored(roster, role, AckFence.open(term)));
            disk.data = disk.archived = first;
            disk.received = disk.followed = primary ? null : first;
            disk.standbySignal = !primary;
            hosts.add(new Host(this, member, primary ? null : hosts.get(0), disk));
        }
        for (Host host : hosts) {
            host.up = true;
            host.server.start();
            host.startAgent();
        }
    }

    Wal write(@Nullable Wal previous, int timeline) {
        return new Wal(previous, timeline, records++);
    }

    /** An address is the host's number. */
    Host host(Member member) {
        return hosts.get(member.address().port() - 1);
    }

    int bits(List<Member> members) {
        int bits = 0;
        for (Member member : members) {
            bits |= host(member).bit;
        }
        return bits;
    }

    boolean sometimes(int chances) {
        return faulty && time.oneIn(chances);
    }

    /** How long a thread takes to get to its next step. */
    int lag() {
        return sometimes(16) ? time.below(700) : time.below(20);
    }

    void skip(long millis) {
        time.note("", "all clocks skip ms:", millis);
        skipped += millis;
        skippedAt = time.now;
    }
}
