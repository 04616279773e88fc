package org.walferry.cluster.simulation;

/** PostgreSQL, as far as roles go. */
final class Server {
    /** Tells one start from another; zero while it is down. */
    long run;

    boolean writable;

    /** It was asked to promote, and forgets that when it stops. */
    boolean asked;

    private final Host host;
    private long starts;

    Server(Host host) {
        this.host = host;
    }

    boolean isRunning() {
        return run != 0;
    }

    void start() {
        if (host.up && !isRunning() && host.disk.data != null) {
            run = ++starts;
            writable = !host.disk.standbySignal;
            host.note("PostgreSQL starts, writable:", writable);
            host.changed();
        }
    }

    void stop() {
        if (isRunning()) {
            host.note("PostgreSQL stops", "");
            run = 0;
            writable = asked = false;
            host.changed();
        }
    }

    void commit() {
        if (writable) {
            Wal record = append();
            host.note("commits", record);
            host.world.audit.written(host, record);
            if (host.daemon != null) {
                host.daemon.shipping.ship();
            }
        }
    }

    Wal append() {
        host.disk.data = host.world.write(host.disk.data, host.disk.data.timeline);
        return host.disk.data;
    }

    /** A server that has replayed past a fork stays where it is. */
    void replayUpTo(long position) {
        Disk disk = host.disk;
        if (isRunning() && disk.standbySignal && position > disk.data.end && canReplay()) {
            disk.data = disk.received.upTo(position);
        }
    }

    boolean canReplay() {
        return host.disk.received != null && host.disk.received.contains(host.disk.data);
    }

    /** {@code pg_promote()}. Waiting in the hook holds it up; waiting out a delay, or following nobody, does not. */
    void promoteByHand() {
        if (isRunning() && host.disk.standbySignal) {
            if (host.delayed || host.disk.received == null) {
                endRecovery(0, false);
            } else {
                asked = true;
                host.changed();
            }
        }
    }

    /** @param smart the agent has had it replay all that it could get */
    void endRecovery(int aboveTimeline, boolean smart) {
        Disk disk = host.disk;
        host.world.audit.opens(host, smart);
        disk.newestHistory = Math.max(Math.max(disk.newestHistory, disk.data.timeline), aboveTimeline) + 1;
        disk.data = host.world.write(disk.data, disk.newestHistory);
        disk.standbySignal = asked = false;
        host.note("PostgreSQL leaves recovery with", disk.data);
        long opening = run;
        host.world.time.after(host.world.lag(), host.world.time.always, () -> {
            if (run == opening) {
                writable = true;
                host.changed();
            }
        });
        host.changed();
    }
}
