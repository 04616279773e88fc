package org.walferry.cluster.simulation;

import java.util.ArrayList;
import java.util.List;
import org.walferry.cluster.protocol.Decision.Mode;
import org.walferry.cluster.protocol.Event.Trigger;

/** The first half of a schedule: faults, and operators who type anything. Nobody waits for the last command to end. */
final class Chaos {
    private enum Act {
        CRASH_HOST,
        KILL_AGENT,
        STOP_SERVER,
        START_SERVER,
        REVIVE,
        REBOOT,
        CUT_ONE_WAY,
        ISOLATE,
        HEAL,
        FILL_DISK,
        SKEW_CLOCK,
        SKIP_TIME,
        ROLL_BACK,
        FAIL_OVER,
        TRIGGER,
        PROMOTE,
        PROMOTE_BY_FORCE,
        PG_PROMOTE,
        SWITCHOVER,
        REJOIN,
        RESTORE,
        INVITE,
        INVITE_BEHIND_A_BACK,
        REMOVE
    }

    private static final List<Act> ACTS = List.of(Act.values());
    private static final List<Mode> MODES = List.of(Mode.SMART, Mode.SMART, Mode.SMART, Mode.FAST, Mode.TARGET);
    private static final List<Trigger> WORDS =
            List.of(Trigger.SMART, Trigger.SMART, Trigger.SMART, Trigger.FAST, Trigger.NONE, Trigger.UNCLEAR);
    private static final List<String> NAMES = List.of("A", "B", "C", "D", "E");
    private static final List<Integer> GAPS = List.of(10, 60, 300, 1200, 2500);

    private final World world;
    private final Scheduler time;

    /** The next act is often on the same host, since most races are between things that happen on one. */
    private Host last;

    Chaos(World world) {
        this.world = world;
        time = world.time;
        last = world.hosts.get(1);
    }

    /** Each schedule has a few kinds of act, so that rare ones meet again and again. */
    void run() {
        List<Act> acts = new ArrayList<>(List.of(Act.REVIVE, Act.FAIL_OVER));
        for (int kinds = 2 + time.below(8); kinds > 0; kinds--) {
            acts.add(time.pick(ACTS));
        }
        world.faulty = true;
        world.crashOdds = time.oneIn(2) ? 0 : 15 + time.below(100);
        world.network.troubleOdds = time.oneIn(3) ? 8 + time.below(60) : 0;
        for (int left = 3 + time.below(12); left > 0; left--) {
            if (time.oneIn(4)) {
                Host host = anyHost();
                host.note("has a snapshot taken", "");
                host.snapshot = host.disk.snapshot();
            }
            commit();
            Act act = time.pick(acts);
            time.survives(() -> perform(act, time.oneIn(3) ? last : anyHost()));
            time.runFor(time.below(time.pick(GAPS)));
        }
    }

    private void commit() {
        for (Host host : world.hosts) {
            if (time.oneIn(2)) {
                host.server.commit();
            }
        }
        time.runFor(time.below(40));
    }

    private void perform(Act act, Host host) {
        last = host;
        switch (act) {
            case CRASH_HOST -> host.crash();
            case KILL_AGENT -> host.killAgent();
            case STOP_SERVER -> host.server.stop();
            case START_SERVER -> host.server.start();
            case REVIVE -> {
                host.revive();
                anyHost().revive();
            }
            case REBOOT -> {
                host.crash();
                host.boot();
            }
            case CUT_ONE_WAY -> world.network.cut(host, anyHost());
            case ISOLATE -> isolate(host);
            case HEAL -> world.network.heal();
            case FILL_DISK -> host.setDiskFull(!host.diskFull);
            case SKEW_CLOCK -> host.skew = time.below(7_200_000) - 3_600_000L;
            case SKIP_TIME -> world.skip(time.oneIn(2) ? time.below(10_000) : time.below(100_000_000));
            case ROLL_BACK -> {
                Host victim = time.oneIn(2) ? primaryOf(host) : host;
                victim.rollBack();
                victim.boot();
            }
            case FAIL_OVER -> failOver(host);
            case TRIGGER -> Commands.trigger(host, time.pick(WORDS));
            case PROMOTE -> Commands.promote(host, time.pick(MODES), false);
            case PROMOTE_BY_FORCE -> Commands.promote(host, time.pick(MODES), true);
            case PG_PROMOTE -> Commands.pgPromote(host);
            case SWITCHOVER -> Commands.switchover(host);
            case REJOIN -> RecoveryCommands.rejoin(host, time.oneIn(4), () -> {});
            case RESTORE -> RecoveryCommands.restoreAsPrimary(host);
            case INVITE -> Commands.invite(usuallyThePrimary(host), time.pick(NAMES));
            case INVITE_BEHIND_A_BACK -> inviteWhileAway(host);
            case REMOVE ->
                Commands.remove(
                        usuallyThePrimary(host), time.pick(world.hosts).member.name());
        }
    }

    private void inviteWhileAway(Host host) {
        Host primary = primaryOf(host);
        if (primary != host) {
            host.crash();
            NAMES.stream()
                    .filter(name -> primary.roster().member(name).isEmpty())
                    .findFirst()
                    .ifPresent(name -> Commands.invite(primary, name));
        }
    }

    private void failOver(Host host) {
        Host primary = primaryOf(host);
        if (primary != host) {
            switch (time.below(5)) {
                case 0 -> isolate(primary);
                case 1 -> primary.server.stop();
                default -> primary.crash();
            }
        }
        host.revive();
        time.runFor(time.below(100));
        if (time.oneIn(2)) {
            Commands.trigger(host, Trigger.SMART);
        } else {
            Commands.promote(host, Mode.SMART, time.oneIn(2));
        }
    }

    private void isolate(Host host) {
        for (Host other : world.hosts) {
            if (other != host) {
                world.network.cut(host, other);
                world.network.cut(other, host);
            }
        }
    }

    private Host anyHost() {
        Host host = time.pick(world.hosts);
        return host.gone ? world.hosts.get(0) : host;
    }

    private Host usuallyThePrimary(Host host) {
        return time.oneIn(5) ? host : primaryOf(host);
    }

    private Host primaryOf(Host host) {
        return host.roster().member(host.roster().primary()).map(world::host).orElse(host);
    }
}
