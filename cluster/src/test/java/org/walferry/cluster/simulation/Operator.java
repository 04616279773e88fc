package org.walferry.cluster.simulation;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.walferry.cluster.protocol.AckFence;
import org.walferry.cluster.protocol.Advice;
import org.walferry.cluster.protocol.Decision.Mode;
import org.walferry.cluster.protocol.MemberState;
import org.walferry.cluster.protocol.RoleState;
import org.walferry.cluster.simulation.Violation.Property;
import org.walferry.core.members.Roster;
import org.walferry.core.settings.WhenReplaced;

/** The second half of a schedule: faults have stopped, some hosts are gone for good, and {@code status} is followed. */
final class Operator {
    private static final int ROUNDS = 40;
    private static final int BETWEEN_LOOKS = 1100;

    private final World world;
    private final Scheduler time;
    private List<Host> alive;

    Operator(World world) {
        this.world = world;
        time = world.time;
        alive = world.hosts.stream().filter(host -> !host.gone).toList();
    }

    /** Returns the working cluster's primary. */
    Host repair() {
        endFaults();
        time.runFor(time.oneIn(4) ? 4000 : Network.PATIENCE + 200);
        for (int round = 0; round < ROUNDS; round++) {
            switchOffStrangers();
            Host primary = workingPrimary();
            if (primary != null) {
                return primary;
            }
            int first = time.below(alive.size());
            boolean acted = false;
            for (int i = 0; i < alive.size() && !acted; i++) {
                acted = followStatus(alive.get((first + i) % alive.size()), round);
            }
            time.runFor(BETWEEN_LOOKS);
        }
        boolean twoWriters = alive.stream()
                        .filter(it -> it.daemon.state.isPrimary() && it.server.writable)
                        .count()
                > 1;
        throw new Violation(
                twoWriters ? Property.ONE_WRITER : Property.NO_DEAD_END,
                "following status leads nowhere:"
                        + alive.stream().map(Trace::of).collect(Collectors.joining()));
    }

    private void endFaults() {
        time.note("", "the faults stop", "");
        world.faulty = false;
        world.crashOdds = world.network.troubleOdds = 0;
        world.network.heal();
        Host survivor = time.pick(
                alive.stream().filter(host -> host.disk.archived != null).toList());
        boolean losses = time.oneIn(2);
        for (Host host : alive) {
            host.setDiskFull(false);
            if (host != survivor && losses && time.oneIn(2)) {
                switchOff(host, "is gone for good");
            }
        }
        for (Host host : alive) {
            host.revive();
        }
        // The cluster that is to be repaired is this one's.
        alive = Stream.concat(Stream.of(survivor), alive.stream().filter(it -> it != survivor))
                .toList();
    }

    private void switchOff(Host host, String why) {
        host.note(why, "");
        host.crash();
        host.gone = true;
        alive = alive.stream().filter(it -> it != host).toList();
    }

    /** Hosts that no chain of calls can join to the first one are another cluster, and no protocol could know of them. */
    private void switchOffStrangers() {
        List<Host> joined = new ArrayList<>(List.of(alive.get(0)));
        for (int i = 0; i < joined.size(); i++) {
            for (Host host : alive) {
                if (!joined.contains(host) && (calls(host, joined.get(i)) || calls(joined.get(i), host))) {
                    joined.add(host);
                }
            }
        }
        for (Host host : alive) {
            if (!joined.contains(host)
                    && (host.daemon.state.isMember()
                            || !host.server.writable
                            || host.policy.whenReplaced() == WhenReplaced.KEEP)) {
                switchOff(host, "is a stranger to the others, and is switched off");
            }
        }
    }

    private static boolean calls(Host from, Host to) {
        Roster roster = from.roster();
        return from.daemon.state.isMember()
                && roster.lists(to.member.certificate())
                && roster.clusterId().equals(to.roster().clusterId())
                && PeerCalls.letsIn(to.roster(), from);
    }

    /** One writable server, whose term, members and WAL all others have, and no advice left to follow. */
    private @Nullable Host workingPrimary() {
        Host primary =
                alive.stream().filter(host -> host.server.writable).findFirst().orElse(null);
        if (primary == null
                || !(primary.daemon.state.role() instanceof RoleState.Primary)
                || !primary.daemon.working.open) {
            return null;
        }
        int members = world.bits(primary.roster().members());
        for (Host host : alive) {
            MemberState state = host.daemon.state;
            if (host != primary
                    && !(state.role() instanceof RoleState.Standby
                            && AckFence.refusal(state, primary.member).isEmpty()
                            && state.roster().term().isSameAs(primary.roster().term())
                            && world.bits(state.roster().members()) == members
                            && primary.daemon.shipping.acknowledgedBy(host) == primary.disk.data
                            && host.disk.received == primary.disk.data
                            && host.server.isRunning()
                            && host.disk.standbySignal
                            && host.server.canReplay())) {
                return null;
            }
        }
        return primary;
    }

    private boolean followStatus(Host host, int round) {
        MemberState state = host.daemon.state;
        if (!host.daemon.working.open) {
            return false;
        }
        Optional<Advice> advice =
                Advice.of(state, host.millis()).filter(it -> !it.remedies().isEmpty());
        if (advice.isEmpty() && state.role() instanceof RoleState.Standby) {
            advice = state.promotingMember().map(member -> Advice.memberPromoting(state, member));
        }
        if (advice.isEmpty()) {
            return followDataPlane(host, state, round);
        }
        for (Advice.Remedy remedy : advice.get().remedies()) {
            if ((remedy.ifGone() == null || isGone(host, remedy.ifGone()) || isStuckInARejoin(state, remedy, round))
                    && follow(host, remedy)) {
                host.note("followed the advice for", advice.get().problem().code());
                world.transitions.followed(advice.get().problem().code(), remedy.command());
                return true;
            }
        }
        // With nothing to promote, that command's refusal names the restore.
        return host.disk.data == null && followDataPlane(host, state, round);
    }

    /** False if the command does not apply. */
    private boolean follow(Host host, Advice.Remedy remedy) {
        switch (remedy.command()) {
            case START_AGENT -> {
                return false;
            }
            case REJOIN -> RecoveryCommands.rejoin(host, false, () -> {});
            case PROMOTE_FAST -> Commands.promote(host, Mode.FAST, false);
            case PROMOTE_FORCE -> {
                // A removed member is told to do so only if its cluster is lost.
                if (host.disk.data == null
                        || host.daemon.hosted == MemberState.Hosting.NO_AGENT
                        || (!host.daemon.state.isMember() && alive.size() > 1)) {
                    return false;
                }
                Commands.promote(host, Mode.SMART, true);
            }
            case REMOVE -> {
                Host primary = primaryOf(host);
                if (primary == null || primary.gone || !primary.daemon.state.isPrimary()) {
                    return false;
                }
                Commands.remove(primary, remedy.member());
            }
            case INVITE_AGAIN -> {
                if (alive.stream().noneMatch(other -> other != host && other.disk.archived != null)) {
                    return restoreAlone(host);
                }
                switchOff(host, "was removed, and is switched off");
                alive = alive.stream()
                        .sorted(Comparator.comparing(it -> it.disk.archived == null))
                        .toList();
            }
            case RESTORE_AS_PRIMARY -> {
                if (host.disk.archived == null || (!host.daemon.state.isMember() && alive.size() > 1)) {
                    return false;
                }
                host.server.stop();
                // The command refuses while a replaced primary is writable, and says to stop it.
                alive.stream()
                        .filter(other ->
                                other.daemon.state.role() instanceof RoleState.Replaced && other.server.writable)
                        .forEach(other -> other.server.stop());
                RecoveryCommands.restoreAsPrimary(host);
            }
        }
        return true;
    }

    /** The last host with data was removed, so its cluster is lost. */
    private boolean restoreAlone(Host host) {
        alive.stream()
                .filter(other -> other != host)
                .forEach(other -> switchOff(other, "has no data, and is switched off"));
        return false;
    }

    /** The problems that the agents raise themselves. */
    private boolean followDataPlane(Host host, MemberState state, int round) {
        Host primary = primaryOf(host);
        if (state.role() instanceof RoleState.Primary && !state.isDownOnPurpose() && !host.server.isRunning()) {
            host.note("$ start PostgreSQL", "");
            host.server.start();
        } else if (state.role() instanceof RoleState.Primary && !state.isDownOnPurpose() && host.disk.standbySignal) {
            // It was barred on news that a full disk could not store.
            Commands.pgPromote(host);
        } else if (state.decision().filter(it -> it.mode() == Mode.TARGET).isPresent() && round > 2) {
            // The target lies beyond the WAL.
            Commands.promote(host, Mode.SMART, false);
        } else if (!(state.role() instanceof RoleState.Standby) || primary == null) {
            return false;
        } else if (primary.gone && host.disk.data != null) {
            Commands.promote(host, Mode.SMART, host.disk.received == null);
        } else if (primary.gone && host.disk.archived != null) {
            RecoveryCommands.restoreAsPrimary(host);
        } else if (!primary.gone && primary.server.writable && !RecoveryCommands.follows(host, primary.disk.data)) {
            if (host.daemon.shipping.differs && time.oneIn(4)) {
                Commands.promote(host, Mode.SMART, true);
            } else {
                RecoveryCommands.rejoin(host, false, () -> {});
            }
        } else {
            return false;
        }
        return true;
    }

    /** A candidate that is half rejoined answers nobody, and cannot finish while the primary waits for it. */
    private boolean isStuckInARejoin(MemberState primary, Advice.Remedy remedy, int round) {
        return round >= ROUNDS - 10
                && primary.role() instanceof RoleState.HandingOver
                && alive.stream()
                        .anyMatch(it -> it.member.name().equals(remedy.member())
                                && it.daemon.state.role() instanceof RoleState.Rejoining);
    }

    private boolean isGone(Host host, String name) {
        return host.roster().member(name).map(it -> world.host(it).gone).orElse(true)
                || (!host.daemon.state.isMember() && alive.size() == 1);
    }

    private @Nullable Host primaryOf(Host host) {
        return host.roster().member(host.roster().primary()).map(world::host).orElse(null);
    }
}
