package org.walferry.cluster.simulation;

import java.util.List;
import org.walferry.cluster.protocol.Effect;
import org.walferry.cluster.protocol.Event;
import org.walferry.cluster.protocol.Protocol;

/** Stands in for the class of this name in the node's process. */
final class ReplacementDriver {
    private final Daemon daemon;
    private final Host host;
    private final Server server;
    private boolean busy;

    ReplacementDriver(Daemon daemon) {
        this.daemon = daemon;
        host = daemon.host;
        server = host.server;
    }

    void begin() {
        busy = false;
    }

    void look() {
        if (busy || !daemon.working.open || !Protocol.watchesServer(daemon.state)) {
            return;
        }
        Disk disk = host.disk;
        int version = daemon.version;
        List<Effect> effects = daemon.report(new Event.ServerObserved(
                server.run,
                disk.data == null || disk.standbySignal,
                server.writable,
                server.writable ? disk.data.timeline : 0));
        if (effects != null && !effects.isEmpty()) {
            busy = true;
            effects.forEach(effect -> daemon.slow.start(effect, daemon.working));
            daemon.carryOut(effects, daemon.working, this::carryOut, () -> {
                busy = false;
                if (daemon.version != version) {
                    daemon.wakeIn(0);
                }
            });
        }
    }

    private void carryOut(Effect effect) {
        if (effect instanceof Effect.BarWrites) {
            host.disk.standbySignal = true;
            host.mayCrash();
            if (server.isRunning()) {
                server.stop();
                host.mayCrash();
                server.start();
            }
        } else if (effect instanceof Effect.Reopen reopen && host.disk.data != null) {
            reopen(reopen.aboveTimeline());
        } else if (effect instanceof Effect.Finalize && !host.diskFull) {
            server.start();
            host.disk.trigger = Event.Trigger.NONE;
            host.mayCrash();
            daemon.report(new Event.Finalized());
        }
    }

    private void reopen(int aboveTimeline) {
        if (host.disk.standbySignal || host.disk.data.timeline <= aboveTimeline) {
            server.stop();
            host.disk.standbySignal = true;
            host.mayCrash();
            server.start();
            server.endRecovery(aboveTimeline, false);
        } else {
            server.start();
        }
    }
}
