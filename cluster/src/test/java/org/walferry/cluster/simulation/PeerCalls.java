package org.walferry.cluster.simulation;

import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.OptionalLong;
import java.util.TreeMap;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.walferry.cluster.protocol.Answer;
import org.walferry.cluster.protocol.Event;
import org.walferry.cluster.protocol.MemberState;
import org.walferry.cluster.protocol.MemberState.Hosting;
import org.walferry.cluster.protocol.MembershipRules;
import org.walferry.cluster.protocol.RoleState;
import org.walferry.cluster.protocol.WalPosition;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;
import org.walferry.core.members.Term;
import org.walferry.core.wal.Lsn;

/** Swapping member lists. It stands in for {@code MemberCalls}, {@code Peers}, {@code PeerService} and {@code Caller}. */
final class PeerCalls {
    private static final Answer NOTHING_BUT_THE_LIST = new Answer(false, false, OptionalLong.empty(), false, null);

    private record Description(Roster roster, Answer answer, Daemon by, int version) {}

    /** What this process remembers of its calls on one host. */
    private static final class Peer {
        long calledAt = World.NEVER;
        boolean waiting;

        @Nullable
        Description last;

        int ownVersion;
    }

    private final Daemon daemon;
    private final Host host;
    private final Peer[] peers = new Peer[World.MAX_HOSTS];
    private Term term;

    PeerCalls(Daemon daemon) {
        this.daemon = daemon;
        host = daemon.host;
        term = daemon.state.roster().term();
    }

    /** Whether TLS lets the caller in: as a member, a removed one, or one that a member has vouched for. */
    static boolean letsIn(Roster roster, Host caller) {
        if (roster.removedWith(caller.member.certificate()).isPresent()) {
            return true;
        }
        for (Host link = caller; link != null; link = link.inviter) {
            if (roster.removedWith(link.member.certificate()).isPresent()) {
                return false;
            }
            if (roster.lists(link.member.certificate())) {
                return true;
            }
        }
        return false;
    }

    void callIfTermIsNew() {
        if (!term.equals(daemon.state.roster().term())) {
            term = daemon.state.roster().term();
            Arrays.fill(peers, null);
            callThoseDue();
        }
    }

    void callThoseDue() {
        MemberState state = daemon.state;
        if (!state.isMember()) {
            return;
        }
        long now = host.millis();
        for (Member member : state.roster().members()) {
            Host other = daemon.world.host(member);
            if (peers[other.id] == null) {
                peers[other.id] = new Peer();
            }
            Peer peer = peers[other.id];
            if (other != host
                    && !peer.waiting
                    && now - peer.calledAt >= MembershipRules.millisBetweenCalls(state, member.name(), now)) {
                peer.calledAt = now;
                if (!wouldRepeat(peer, other)) {
                    peer.waiting = true;
                    peer.ownVersion = daemon.version;
                    exchange(member, daemon.life, description -> {
                        peer.waiting = false;
                        peer.last = description;
                    });
                }
            }
        }
    }

    /** A call that would tell both sides only what the last one did is left out, for speed. */
    private boolean wouldRepeat(Peer peer, Host other) {
        if (other.daemon == null) {
            return daemon.state.contacts().silentSince().containsKey(other.member.name());
        }
        return peer.last != null
                && peer.last.by() == other.daemon
                && peer.last.version() == other.daemon.version
                && peer.ownVersion == daemon.version
                && !(other.daemon.state.role() instanceof RoleState.Promoting)
                && daemon.state.stored().fence().promoting().isEmpty()
                && daemon.state.contacts().answers().containsKey(other.member.name())
                && daemon.world.network.connects(host, other);
    }

    /** {@code done} gets null for silence. */
    void describe(Member member, Scheduler.Scope scope, Consumer<Answer> done) {
        exchange(member, scope, description -> done.accept(description == null ? null : description.answer()));
    }

    void askAll(Scheduler.Scope scope, Consumer<Map<String, Answer>> done) {
        List<Member> others = daemon.state.roster().others(daemon.state.name());
        Map<String, Answer> answers = new TreeMap<>();
        int[] open = {others.size()};
        if (others.isEmpty()) {
            daemon.time.after(0, scope, () -> done.accept(answers));
        }
        for (Member member : others) {
            describe(member, scope, answer -> {
                if (answer != null) {
                    answers.put(member.name(), answer);
                }
                if (--open[0] == 0) {
                    done.accept(answers);
                }
            });
        }
    }

    private void exchange(Member member, Scheduler.Scope scope, Consumer<Description> done) {
        long askedAt = host.millis();
        Event.Called call = new Event.Called(host.member, daemon.state.roster(), daemon.state.announcement());
        daemon.world.network.<Description>call(
                host,
                scope,
                daemon.world.host(member),
                (callee, reply) -> reply.accept(callee.calls.answer(host, call)),
                description -> {
                    daemon.report(
                            description == null
                                    ? new Event.Unanswered(member)
                                    : new Event.Answered(member, description.roster(), description.answer(), askedAt));
                    done.accept(description);
                });
    }

    private @Nullable Description answer(Host caller, Event.Called call) {
        Roster before = daemon.state.roster();
        String certificate = caller.member.certificate();
        boolean known =
                before.lists(certificate) || before.removedWith(certificate).isPresent();
        boolean vouchedFor = !known
                && letsIn(before, caller)
                && call.roster().lists(certificate)
                && call.roster().clusterId().equals(before.clusterId());
        if (!(known || vouchedFor) || !daemon.accepts(call)) {
            return null;
        }
        MemberState state = daemon.state;
        if (!state.roster().lists(certificate)) {
            return daemon.world.flaw == Flaw.REMOVED_CALLER_IS_TOLD_NOTHING
                    ? null
                    : new Description(state.roster(), NOTHING_BUT_THE_LIST, daemon, daemon.version);
        }
        if (daemon.hosted == Hosting.NO_AGENT) {
            return null;
        }
        Wal own = host.disk.data;
        WalPosition position = daemon.hosted == Hosting.STANDBY_AGENT
                ? host.disk.position()
                : call.promoting().isPresent() && state.isPrimary()
                        ? new WalPosition(own.timeline, new Lsn(own.end))
                        : null;
        boolean steppedDown = state.isDownOnPurpose() && host.disk.standbySignal && !host.server.writable;
        return new Description(
                state.roster(),
                Answer.of(state, host.server.isRunning() && !steppedDown, position),
                daemon,
                daemon.version);
    }
}
