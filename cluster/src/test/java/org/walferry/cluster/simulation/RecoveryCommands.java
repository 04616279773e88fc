package org.walferry.cluster.simulation;

import java.nio.file.Path;
import java.util.Map;
import org.walferry.cluster.protocol.Answer;
import org.walferry.cluster.protocol.Event;
import org.walferry.cluster.protocol.MemberState.Hosting;
import org.walferry.cluster.protocol.RoleState;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;
import org.walferry.core.members.Term;
import org.walferry.core.postgres.ServerSpec;
import org.walferry.core.wal.Lsn;

/** Stands in for {@code Rejoin} and {@code AsPrimary}. They run in the agent's process here, and die with it. */
final class RecoveryCommands {
    private static final ServerSpec COPY = new ServerSpec(Path.of("copy"), Path.of("bin"), 5432, null);

    private RecoveryCommands() {}

    static void rejoin(Host host, boolean reseed, Runnable failed) {
        Daemon daemon = host.daemon;
        if (daemon == null) {
            return;
        }
        host.note(reseed ? "$ rejoin --reseed" : "$ rejoin", "");
        daemon.calls.askAll(daemon.life, answers -> {
            Roster roster = daemon.state.roster();
            Answer answer = answers.get(roster.primary());
            Wal theirs = roster.member(roster.primary())
                    .map(it -> host.world.host(it).disk.data)
                    .orElse(null);
            if (answer == null
                    || !answer.isPrimary()
                    || !answer.postgresRunning()
                    || theirs == null
                    || host.diskFull
                    || !daemon.working.open
                    || !daemon.accepts(new Event.RejoinOrdered())) {
                failed.run();
            } else if (reseed || daemon.state.hosting() != Hosting.STANDBY_AGENT || !follows(host, theirs)) {
                host.server.stop();
                host.mayCrash();
                daemon.pause();
                daemon.time.after(host.world.lag(), daemon.life, () -> rewind(daemon, theirs, reseed));
            }
        });
    }

    static boolean follows(Host host, Wal primary) {
        Disk disk = host.disk;
        return disk.data == null
                || (disk.standbySignal && primary.contains(disk.data) && !host.daemon.shipping.differs);
    }

    private static void rewind(Daemon daemon, Wal theirs, boolean reseed) {
        Host host = daemon.host;
        Disk disk = host.disk;
        host.server.stop();
        Wal own = disk.data;
        boolean needsNoRewind = !reseed && own != null && theirs.contains(own);
        if (!daemon.accepts(new Event.RejoinOrdered())
                || !(needsNoRewind || daemon.accepts(new Event.RejoinBegan("label")))) {
            daemon.resume();
            return;
        }
        host.world.audit.setAside(host, own, theirs);
        host.world.audit.setAside(host, disk.received, theirs);
        Wal furthest = disk.received != null ? disk.received : own;
        Wal kept = furthest == null ? null : furthest.sharedWith(theirs);
        disk.data = needsNoRewind ? own : null;
        daemon.time.after(host.world.lag(), daemon.life, () -> {
            host.mayCrash();
            host.server.stop();
            disk.trigger = Event.Trigger.NONE;
            disk.standbySignal = true;
            disk.data = reseed || own == null ? null : own.sharedWith(theirs);
            disk.received = disk.data == null ? null : kept.contains(disk.data) ? kept : disk.data;
            disk.followed = disk.data == null ? null : theirs.start;
            disk.newestHistory = Math.max(disk.newestHistory, theirs.timeline);
            disk.observed.opening = null;
            if (disk.data == null) {
                host.world.audit.reseeded(host);
            }
            host.mayCrash();
            daemon.report(new Event.Rejoined());
            daemon.resume();
        });
    }

    static void restoreAsPrimary(Host host) {
        Daemon daemon = host.daemon;
        if (daemon == null || host.disk.archived == null) {
            return;
        }
        host.note("$ restore --as-primary", "");
        Term against = daemon.state.roster().term();
        daemon.calls.askAll(daemon.life, answers -> {
            if (host.server.writable || !daemon.working.open || seesAWriter(daemon, answers)) {
                return;
            }
            daemon.pause();
            Monitor.ordered(host, against);
            if (daemon.state.role() instanceof RoleState.Restoring && !daemon.state.hasLapsed()) {
                takeCopyIntoUse(daemon);
                return;
            }
            Disk disk = host.disk;
            Wal fork = disk.archived.upTo(disk.archived.end - daemon.time.below(2));
            int timeline = Math.max(disk.newestHistory, against.timeline()) + 1;
            disk.copy = host.world.write(fork, timeline);
            if (daemon.accepts(new Event.RestoreDecided(against, timeline, COPY, null, new Lsn(fork.end)))) {
                daemon.time.after(host.world.lag(), daemon.life, () -> takeCopyIntoUse(daemon));
            } else {
                daemon.resume();
            }
        });
    }

    private static boolean seesAWriter(Daemon daemon, Map<String, Answer> answers) {
        for (Member member : daemon.state.roster().others(daemon.state.name())) {
            Answer answer = answers.get(member.name());
            if (answer != null && (answer.promoting().isPresent() || daemon.world.host(member).server.writable)) {
                return true;
            }
        }
        return false;
    }

    private static void takeCopyIntoUse(Daemon daemon) {
        Host host = daemon.host;
        Disk disk = host.disk;
        host.server.stop();
        // The old directory is kept, and the output names the fork.
        host.world.audit.setAside(host, disk.data, disk.copy);
        host.world.audit.setAside(host, disk.received, disk.copy);
        disk.standbySignal = true;
        host.mayCrash();
        disk.newestHistory = Math.max(disk.newestHistory, disk.copy.timeline);
        disk.trigger = Event.Trigger.NONE;
        disk.data = disk.archived = disk.copy;
        disk.received = disk.followed = null;
        disk.observed.opening = null;
        disk.standbySignal = false;
        host.mayCrash();
        if (daemon.accepts(new Event.Restored())) {
            host.server.start();
        }
        daemon.resume();
    }
}
