package org.walferry.cluster.simulation;

import java.time.Instant;
import org.jspecify.annotations.Nullable;
import org.walferry.cluster.protocol.Moment;
import org.walferry.cluster.protocol.Policy;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;
import org.walferry.core.settings.HostPort;
import org.walferry.core.settings.WhenReplaced;

/** A machine with its disk, clocks, PostgreSQL and agent. */
final class Host {
    private static final long EPOCH = 1_800_000_000_000L;
    private static final WhenReplaced[] WHEN_REPLACED = WhenReplaced.values();

    final World world;
    final Member member;
    final int id;
    final int bit;
    final Policy policy;
    final Server server = new Server(this);

    /** Whose key signed its certificate. */
    final @Nullable Host inviter;

    /** It has {@code apply_delay}. */
    final boolean delayed;

    /** It has {@code replay = "live"}: unless delayed, its server replays each record as it comes. */
    final boolean live;

    Disk disk;

    @Nullable
    Disk snapshot;

    @Nullable
    Daemon daemon;

    boolean up;
    boolean gone;
    boolean diskFull;
    long skew;
    long rolledBackAt = World.NEVER;

    /** Since when it has been able to answer a promotion and serve its WAL. */
    long calmSince;

    private final Scheduler time;
    private final boolean hasBootGate;
    private long bootedAt;

    Host(World world, Member member, @Nullable Host inviter, Disk disk) {
        this.world = world;
        this.member = member;
        this.inviter = inviter;
        this.disk = disk;
        time = world.time;
        id = world.hosts.size();
        bit = 1 << id;
        policy = new Policy(time.oneIn(3), time.oneIn(2), WHEN_REPLACED[time.below(WHEN_REPLACED.length)]);
        delayed = time.oneIn(4);
        live = time.oneIn(3);
        hasBootGate = time.oneIn(2);
        note("has" + (delayed ? " apply_delay," : "") + (live ? " live replay," : ""), policy);
    }

    static Member member(String name, int id) {
        return new Member(name, new HostPort("host", id + 1), name + id);
    }

    Moment now() {
        return new Moment(Instant.ofEpochMilli(EPOCH + time.now + world.skipped + skew), millis());
    }

    long millis() {
        return time.now + world.skipped - bootedAt;
    }

    /** As a command sees it. */
    Roster roster() {
        return daemon == null ? disk.stored.roster() : daemon.state.roster();
    }

    void boot() {
        if (up || gone) {
            return;
        }
        note("boots", "");
        up = true;
        bootedAt = time.now + world.skipped;
        if (!world.sometimes(6)) {
            startAgent();
        }
        if (hasBootGate && daemon != null) {
            Daemon gate = daemon;
            gate.calls.askAll(gate.life, answers -> {
                gate.replacement.look();
                time.after(800, gate.life, server::start);
            });
        } else {
            server.start();
        }
    }

    void startAgent() {
        if (up && daemon == null) {
            note("starts its agent", "");
            daemon = new Daemon(this);
            time.survives(daemon::start);
        }
    }

    void killAgent() {
        if (daemon != null) {
            note("loses its agent", "");
            daemon.end();
            daemon = null;
        }
    }

    void crash() {
        if (up) {
            note("crashes", "");
            killAgent();
            server.stop();
            up = false;
        }
    }

    /** Called between any two writes or effects. */
    void mayCrash() {
        if (world.crashOdds > 0 && time.oneIn(world.crashOdds)) {
            if (time.oneIn(2)) {
                crash();
            } else {
                killAgent();
            }
            if (time.oneIn(2)) {
                time.after(time.below(3000), time.always, this::revive);
            }
            throw new Scheduler.Killed();
        }
    }

    void revive() {
        if (up) {
            startAgent();
        } else {
            boot();
        }
    }

    void rollBack() {
        if (snapshot != null && !gone) {
            crash();
            note("is rolled back to its snapshot", "");
            disk = snapshot.snapshot();
            rolledBackAt = time.now;
            world.audit.rolledBack(this);
        }
    }

    void setDiskFull(boolean full) {
        if (full != diskFull) {
            note("disk full:", full);
            diskFull = full;
            unsettle();
        }
    }

    /** Something has happened that may have kept it from answering. */
    void unsettle() {
        calmSince = time.now;
        changed();
    }

    /** Something has happened that its drivers or the other members may want to know. */
    void changed() {
        if (daemon != null) {
            daemon.changed();
        }
    }

    void note(String what, Object detail) {
        time.note(this, what, detail);
    }

    @Override
    public String toString() {
        return member.certificate();
    }
}
