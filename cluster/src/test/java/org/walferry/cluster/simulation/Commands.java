package org.walferry.cluster.simulation;

import java.util.Map;
import java.util.function.Consumer;
import org.walferry.cluster.protocol.AckFence;
import org.walferry.cluster.protocol.Decision.Mode;
import org.walferry.cluster.protocol.Event;
import org.walferry.cluster.protocol.Event.Sighting;
import org.walferry.cluster.protocol.MemberState.Hosting;
import org.walferry.cluster.protocol.Protocol;
import org.walferry.cluster.protocol.RoleState;
import org.walferry.cluster.protocol.Step;
import org.walferry.cluster.protocol.Stored;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;
import org.walferry.core.members.Term;

/** What an operator can type, but for {@link RecoveryCommands}. Each checks what the real command checks. */
final class Commands {
    static final String TARGET = "recovery_target_lsn";

    private Commands() {}

    static void trigger(Host host, Event.Trigger word) {
        if (host.up) {
            host.note("$ trigger", word);
            host.disk.trigger = word;
            host.disk.triggerMadeAt = host.now().wall();
            if (word == Event.Trigger.SMART || word == Event.Trigger.FAST) {
                Monitor.ordered(host, host.roster().term());
            }
            host.changed();
        }
    }

    static void pgPromote(Host host) {
        if (host.server.isRunning() && host.disk.standbySignal) {
            host.note("$ pg_promote()", "");
            Monitor.ordered(host, host.roster().term());
            host.server.promoteByHand();
        }
    }

    static void promote(Host host, Mode mode, boolean force) {
        Daemon daemon = host.daemon;
        if (daemon == null || !daemon.working.open || host.disk.data == null) {
            return;
        }
        host.note(force ? "$ promote --force" : "$ promote", mode);
        Roster roster = daemon.state.roster();
        if (daemon.hosted != Hosting.STANDBY_AGENT || host.disk.received == null) {
            if (force) {
                order(daemon, new Event.FailbackOrdered(roster.term()), roster.term());
            }
            return;
        }
        Map<String, String> target = mode == Mode.TARGET
                ? Map.of(TARGET, String.valueOf(host.disk.data.end + 1 + daemon.time.below(2)))
                : Map.of();
        Consumer<Sighting> order = seen ->
                order(daemon, new Event.PromoteOrdered(roster.term(), mode, force, target, seen), roster.term());
        Member primary = roster.member(roster.primary()).orElse(host.member);
        Host there = host.world.host(primary);
        if (force || daemon.state.decision().isPresent() || there == host || !daemon.state.isMember()) {
            order.accept(Sighting.NOTHING);
            return;
        }
        daemon.calls.describe(primary, daemon.agent, answer -> {
            boolean postgres = there.server.writable && host.world.network.connects(host, there);
            order.accept(answer != null ? Sighting.of(answer) : postgres ? Sighting.POSTGRES_ALONE : Sighting.NOTHING);
        });
    }

    /** The order is given even if the agent dies while it stores it. */
    private static void order(Daemon daemon, Event order, Term against) {
        Term earlier = daemon.host.disk.observed.orderedIn;
        Monitor.ordered(daemon.host, against);
        if (daemon.accepts(order)) {
            daemon.wakeIn(0);
        } else {
            daemon.host.disk.observed.orderedIn = earlier;
        }
    }

    static void switchover(Host host) {
        if (host.daemon != null) {
            host.note("$ switchover", "");
            host.daemon.switchover.takeOver();
        }
    }

    /** The new host joins at once, and is seeded by the first heartbeat. */
    static void invite(Host host, String name) {
        World world = host.world;
        if (host.daemon == null || world.hosts.size() == World.MAX_HOSTS) {
            return;
        }
        Member member = Host.member(name, world.hosts.size());
        host.note("$ invite", member.certificate());
        Step preview = Protocol.step(host.daemon.state, new Event.Invited(member), host.now());
        Roster roster = preview.state().roster();
        Host joiner = new Host(
                world,
                member,
                host,
                new Disk(new Stored(roster, new RoleState.Standby(roster.term()), AckFence.open(roster.term()))));
        joiner.gone = true;
        world.hosts.add(joiner);
        if (host.daemon.accepts(new Event.Invited(member))) {
            joiner.gone = false;
            joiner.boot();
        }
    }

    static void remove(Host host, String name) {
        if (host.daemon != null) {
            host.note("$ remove", name);
            host.daemon.report(new Event.Removed(name));
        }
    }
}
