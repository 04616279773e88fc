package org.walferry.cluster.simulation;

import java.util.Arrays;
import org.jspecify.annotations.Nullable;
import org.walferry.cluster.protocol.AckFence;
import org.walferry.cluster.protocol.Event;
import org.walferry.cluster.protocol.MemberState.Hosting;
import org.walferry.cluster.protocol.RoleState;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;

/** Heartbeats, WAL and acknowledgements. It stands in for the primary's links and for {@code ShippingService}. */
final class Shipping {
    /** The standby's WAL is no prefix of the primary's: {@code primary_behind_standby}. */
    boolean differs;

    private final Daemon daemon;
    private final Host host;
    private final Wal[] acknowledged = new Wal[World.MAX_HOSTS];

    /** The hosts to which a message is under way, as bits. A link keeps its order. */
    private int sending;

    Shipping(Daemon daemon) {
        this.daemon = daemon;
        host = daemon.host;
    }

    void begin() {
        Arrays.fill(acknowledged, null);
        sending = 0;
        differs = false;
    }

    @Nullable
    Wal acknowledgedBy(Host standby) {
        return acknowledged[standby.id];
    }

    void ship() {
        if (daemon.hosted != Hosting.PRIMARY_AGENT || !daemon.state.isPrimary()) {
            return;
        }
        host.disk.archived = host.disk.data;
        for (Member member : daemon.state.roster().members()) {
            Host standby = daemon.world.host(member);
            if (standby != host && standby.daemon != null && (sending & standby.bit) == 0) {
                shipTo(standby);
            }
        }
    }

    private void shipTo(Host standby) {
        Roster roster = daemon.state.roster();
        Wal wal = host.disk.data;
        if (wal.timeline != roster.timeline()) {
            return;
        }
        sending |= standby.bit;
        daemon.world.network.<Wal>call(
                host,
                daemon.agent,
                standby,
                (callee, reply) -> reply.accept(callee.shipping.receive(host, roster, wal)),
                durable -> {
                    sending &= ~standby.bit;
                    acknowledged[standby.id] = durable;
                    if (durable == host.disk.data && daemon.state.isInGrace()) {
                        daemon.report(new Event.StandbyCaughtUp(roster.term()));
                    }
                });
    }

    /** Returns what it acknowledges. */
    private @Nullable Wal receive(Host primary, Roster roster, Wal wal) {
        if (daemon.hosted != Hosting.STANDBY_AGENT
                || !daemon.state.roster().lists(primary.member.certificate())
                || !daemon.accepts(new Event.HeartbeatCame(primary.member, roster))
                || AckFence.refusal(daemon.state, primary.member).isPresent()
                || wal.timeline != daemon.state.roster().timeline()
                || host.diskFull) {
            return null;
        }
        Disk disk = host.disk;
        if (disk.received == null) {
            disk.data = disk.data == null ? wal : disk.data;
            disk.received = disk.data;
            disk.followed = disk.data.start;
            host.unsettle();
        }
        if (daemon.world.flaw == Flaw.NO_PROOF_OF_PREFIX
                && wal.start == disk.followed
                && !disk.received.contains(wal)) {
            disk.received = disk.received.sharedWith(wal);
        }
        differs = !follow(wal.start) || !wal.contains(disk.received);
        if (differs) {
            return null;
        }
        disk.followed = wal.start;
        if (disk.received != wal) {
            int missing = wal.end - disk.received.end;
            extendTo(daemon.world.sometimes(4) ? wal.upTo(wal.end - daemon.time.below(missing + 1)) : wal);
            host.mayCrash();
        }
        daemon.world.audit.acknowledged(host, primary, roster.term());
        return disk.received;
    }

    void extendTo(Wal wal) {
        host.note("has received", wal);
        host.disk.archived = host.disk.received = wal;
        if (host.live && !host.delayed && !host.server.asked && daemon.state.role() instanceof RoleState.Standby) {
            host.server.replayUpTo(wal.end);
        }
    }

    /** Takes up a newer timeline's history, and sets aside what lies beyond its fork. False if the WAL differs before. */
    boolean follow(Wal start) {
        Disk disk = host.disk;
        if (start.timeline <= disk.followed.timeline) {
            return true;
        }
        Wal shared = disk.received.sharedWith(start);
        if (shared != disk.received && shared != start) {
            if (start.upTo(shared.end + 1).timeline == disk.received.upTo(shared.end + 1).timeline) {
                return false;
            }
            daemon.world.audit.setAside(host, disk.received, shared);
            disk.received = shared;
        }
        host.note("follows", start);
        disk.followed = start;
        disk.newestHistory = Math.max(disk.newestHistory, start.timeline);
        return true;
    }
}
