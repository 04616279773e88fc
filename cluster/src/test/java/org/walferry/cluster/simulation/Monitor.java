package org.walferry.cluster.simulation;

import java.util.List;
import org.walferry.cluster.protocol.Decision;
import org.walferry.cluster.protocol.Effect;
import org.walferry.cluster.protocol.Event;
import org.walferry.cluster.protocol.MemberState;
import org.walferry.cluster.protocol.RoleState;
import org.walferry.cluster.protocol.Stored;
import org.walferry.cluster.simulation.Violation.Property;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;
import org.walferry.core.members.Term;
import org.walferry.core.settings.WhenReplaced;

/**
 * Watches one process for a promotion that nobody ordered, a second writer, and a removed member that returns. It goes by
 * the messages that arrived and the commands that were typed, not by what the rules made of them.
 */
final class Monitor {
    /** A driver's round, and a slow effect. */
    private static final int TIME_TO_ACT = 2500;

    private static final int COMMAND_RETRY = 5000;
    private static final int FRESH = 5000;

    /** When this process took up the promotion that is under way. */
    long beganAt;

    /** Whether it had heard the primary just before, and so does not wait for members that it does not know. */
    boolean trustsItsList;

    /** The members that it knew then, as bits. */
    int knewAtFirst;

    private final Daemon daemon;
    private final Host host;
    private final World world;
    private Term latest;
    private long latestSince;
    private boolean removed;
    private int dropped;
    private long heartbeatAt = World.NEVER;
    private long deposedAt = -1;
    private long deposedRun;
    private long commandSucceededIn;
    private long commandAt = World.NEVER;
    private long fenceAt = World.NEVER;
    private long forcedAt = -1;

    Monitor(Daemon daemon) {
        this.daemon = daemon;
        host = daemon.host;
        world = host.world;
        latest = daemon.state.roster().term();
        latestSince = world.time.now;
        removed = !daemon.state.isMember();
        dropped = host.disk.observed.dropped;
    }

    /** An operator has asked for this host to become the primary. */
    static void ordered(Host host, Term against) {
        Term earlier = host.disk.observed.orderedIn;
        host.disk.observed.orderedIn = earlier != null && earlier.isAfter(against) ? earlier : against;
    }

    void storing(Stored next) {
        Roster before = host.disk.stored.roster();
        if (!next.roster().equals(before)) {
            host.disk.observed.dropped |=
                    world.bits(before.members()) & ~world.bits(next.roster().members());
            if (!next.roster().clusterId().equals(before.clusterId())) {
                host.disk.observed.dropped &= ~host.bit;
            }
        }
    }

    void stepped(MemberState before, Event event, List<Effect> effects) {
        MemberState after = daemon.state;
        if (event instanceof Event.Called call) {
            heard(before, call.from(), call.roster());
        } else if (event instanceof Event.Answered answer) {
            heard(before, answer.from(), answer.roster());
        } else if (event instanceof Event.HeartbeatCame beat) {
            heard(before, beat.from(), beat.roster());
            heartbeatAt = host.millis();
        } else if (event instanceof Event.OnReplacedEnded ended) {
            commandAt = world.time.now;
            commandSucceededIn = ended.succeeded() ? ended.run() : 0;
        } else if (event instanceof Event.PromoteOrdered order && order.force() && effects.isEmpty() && fenceAt >= 0) {
            forcedAt = forcedAt < 0 ? world.time.now : forcedAt;
        } else if (event instanceof Event.FenceEnded || event instanceof Event.Started) {
            fenceAt = World.NEVER;
            forcedAt = -1;
        }
        if (!after.roster().equals(before.roster())) {
            checkMembers(before.roster(), after.roster());
        }
        if (!after.role().equals(before.role()) || event instanceof Event.Started) {
            roleChanged(before.role(), after.role(), event);
        }
        for (Effect effect : effects) {
            checkEffect(effect);
        }
    }

    private void heard(MemberState before, Member from, Roster roster) {
        if (roster.equals(before.roster())
                || (dropped & world.host(from).bit) != 0
                || before.roster().removedWith(from.certificate()).isPresent()
                || !roster.clusterId().equals(before.roster().clusterId())) {
            return;
        }
        learn(roster.term());
        removed |= roster.removedWith(host.member.certificate()).isPresent();
    }

    private void learn(Term term) {
        if (term.isAfter(latest)) {
            latest = term;
            latestSince = world.time.now;
        }
    }

    private void checkMembers(Roster before, Roster after) {
        int listed = world.bits(after.members());
        if (!after.clusterId().equals(before.clusterId())) {
            if (host.disk.observed.orderedIn == null) {
                throw new Violation(Property.REMOVED_STAYS_OUT, host + " founded a cluster unasked");
            }
            removed = false;
            dropped &= ~host.bit;
        }
        if ((listed & dropped) != 0) {
            throw new Violation(Property.REMOVED_STAYS_OUT, host + " lists a removed member: " + Trace.of(after));
        }
        dropped |= world.bits(before.members()) & ~listed;
    }

    private void roleChanged(RoleState before, RoleState after, Event event) {
        Disk.Observed observed = host.disk.observed;
        if (after instanceof RoleState.Promoting now
                && (event instanceof Event.Started
                        || !(before instanceof RoleState.Promoting was
                                && was.decision().stamp() == now.decision().stamp()))) {
            beganAt = world.time.now;
            trustsItsList = event instanceof Event.SwitchoverReady || host.millis() - heartbeatAt <= FRESH;
            knewAtFirst = world.bits(daemon.state.roster().members());
        }
        if (!(after instanceof RoleState.Promoting)) {
            fenceAt = World.NEVER;
            forcedAt = -1;
        }
        if (after instanceof RoleState.InOffice office && office.term().isAfter(observed.entitledIn)) {
            if (!(before instanceof RoleState.InOffice)) {
                requireOrder("begins a term");
            }
            observed.orderedIn = null;
            observed.entitledIn = office.term();
            learn(office.term());
        }
        if (after instanceof RoleState.Finalizing finalizing) {
            world.audit.promoted(host, finalizing.decision());
        }
    }

    private void checkEffect(Effect effect) {
        if (effect instanceof Effect.SteerReplay steer) {
            forcedAt = -1;
            fenceAt = World.NEVER;
            if (steer.goal() != Effect.Goal.CATCH_UP || !steer.target().isEmpty()) {
                requireOrder("has its server open");
                requireNoReachableSuccessor();
            }
        } else if (effect instanceof Effect.Reopen) {
            requireOrder("has its server reopen");
            requireNoReachableSuccessor();
        } else if (effect instanceof Effect.RunFence) {
            requireOrder("runs fence_command");
            fenceAt = world.time.now;
        } else if (effect instanceof Effect.RunOnReplaced) {
            commandAt = world.time.now;
        }
    }

    private void requireOrder(String deed) {
        Term order = host.disk.observed.orderedIn;
        if (order == null || latest.isAfter(order) || removed) {
            throw new Violation(
                    Property.NOTHING_PROMOTES_UNASKED,
                    host + " " + deed + ", with the order of " + order + ", having heard of " + latest);
        }
    }

    /** It must also have asked those who knew better. */
    private void requireNoReachableSuccessor() {
        Decision.Mode mode = daemon.state.decision().orElseThrow().mode();
        if (trustsItsList && (mode == Decision.Mode.FAST || mode == Decision.Mode.SWITCHOVER)) {
            return;
        }
        for (Host other : world.hosts) {
            if ((knewAtFirst & other.bit) != 0
                    && hasReachedThroughout(other)
                    && other.daemon.monitor.latestSince < beganAt
                    && other.daemon.monitor.latest.isAfter(host.disk.observed.orderedIn)) {
                throw new Violation(
                        Property.NOTHING_PROMOTES_UNASKED, host + " opens, though " + other + " knew better");
            }
        }
    }

    /** Whether that member has been up, and the calls between the two have gone well, since the promotion began. */
    boolean hasReachedThroughout(Host other) {
        return other != host
                && other.daemon != null
                && other.daemon.hosted != MemberState.Hosting.NO_AGENT
                && other.calmSince < beganAt
                && !other.diskFull
                && (dropped & other.bit) == 0
                && daemon.state.roster().removedWith(other.member.certificate()).isEmpty()
                && other.roster().clusterId().equals(host.roster().clusterId())
                && other.roster().lists(host.member.certificate())
                && world.network.isCleanSince(host, other, beganAt);
    }

    /** Once a round. */
    void checkWrites() {
        long now = world.time.now;
        boolean unfenced = daemon.state.decision().filter(it -> !it.fenced()).isPresent();
        if (forcedAt >= 0 && unfenced && now - Math.max(forcedAt, host.calmSince) > 2 * TIME_TO_ACT && !host.diskFull) {
            throw new Violation(Property.NO_DEAD_END, "promote --force on " + host + " waits for fence_command");
        }
        Disk disk = host.disk;
        Term order = disk.observed.orderedIn;
        boolean ordered =
                order != null && !latest.isAfter(order) && !(daemon.state.role() instanceof RoleState.Replaced);
        // pg_promote() on a removed standby makes it a cluster of its own, once that can be stored.
        boolean secedes = ordered && daemon.state.role() instanceof RoleState.Standby;
        boolean deposed = (removed && !secedes) || (latest.isAfter(disk.observed.entitledIn) && !ordered);
        if (!deposed || !daemon.working.open || disk.data == null || (disk.standbySignal && !host.server.writable)) {
            deposedAt = -1;
        } else if (deposedAt < 0 || deposedRun != host.server.run) {
            deposedAt = now;
            deposedRun = host.server.run;
        } else if (now - deposedAt >= TIME_TO_ACT) {
            checkDeposed(now);
        }
    }

    private void checkDeposed(long now) {
        String fault = null;
        if (daemon.state.isPrimary()) {
            fault = "takes itself for the primary";
        } else if (host.policy.whenReplaced() != WhenReplaced.KEEP) {
            fault = "can take writes";
        } else if (host.policy.hasOnReplacedCommand()
                && host.server.writable
                && daemon.state.role() instanceof RoleState.Replaced
                && commandSucceededIn != deposedRun
                && (commandSucceededIn != 0 || now - commandAt > COMMAND_RETRY + TIME_TO_ACT)) {
            fault = "takes writes, and on_replaced_command does not run";
        }
        if (fault != null) {
            throw new Violation(Property.ONE_WRITER, host + " knows that it is deposed, and " + fault);
        }
    }
}
