package org.walferry.cluster.simulation;

import java.util.List;
import org.jspecify.annotations.Nullable;
import org.walferry.cluster.protocol.Effect;
import org.walferry.cluster.protocol.Event;
import org.walferry.cluster.protocol.Event.Recovery;
import org.walferry.cluster.protocol.Event.Trigger;
import org.walferry.cluster.protocol.ReceivedWal;
import org.walferry.cluster.protocol.RoleState;
import org.walferry.core.wal.Lsn;

/** Stands in for {@code Promotion}, and for the hook that steers replay. */
final class StandbyDriver {
    private final Daemon daemon;
    private final Host host;
    private final Server server;
    private boolean busy;
    private int lookedAt;
    private Effect.@Nullable SteerReplay steered;

    StandbyDriver(Daemon daemon) {
        this.daemon = daemon;
        host = daemon.host;
        server = host.server;
    }

    void begin() {
        busy = false;
        lookedAt = -1;
        steered = null;
        if (host.disk.trigger != Trigger.NONE) {
            daemon.report(new Event.TriggerFoundAtStart(host.disk.triggerMadeAt));
        }
    }

    void look() {
        Disk disk = host.disk;
        if (busy || disk.data == null) {
            return;
        }
        boolean idle = daemon.state.role() instanceof RoleState.Standby;
        if (idle && disk.standbySignal) {
            server.start();
            if (!host.delayed && disk.received != null && daemon.time.oneIn(2)) {
                server.replayUpTo(disk.received.end - daemon.time.below(2));
            }
        }
        if (disk.received == null && server.writable) {
            daemon.report(new Event.OpenedBeforeFollowing());
        }
        if (disk.received == null || (idle && lookedAt == daemon.version)) {
            return;
        }
        Recovery recovery = disk.standbySignal
                ? (server.asked ? Recovery.ASKED_TO_END : Recovery.ONGOING)
                : (server.writable ? Recovery.WRITABLE : Recovery.ENDED);
        Lsn end = new Lsn(disk.received.end);
        int version = daemon.version;
        List<Effect> effects = daemon.report(new Event.ReplicaObserved(
                disk.trigger,
                recovery,
                disk.standbySignal ? 0 : disk.data.timeline,
                new ReceivedWal(disk.followed.history(), end, end)));
        if (effects == null) {
            return;
        }
        lookedAt = version;
        if (!effects.isEmpty()) {
            busy = true;
            effects.forEach(effect -> daemon.slow.start(effect, daemon.agent));
            daemon.carryOut(effects, daemon.agent, this::carryOut, () -> {
                busy = false;
                if (daemon.version != version) {
                    daemon.wakeIn(0);
                }
            });
        }
    }

    private void carryOut(Effect effect) {
        if (effect instanceof Effect.WriteTrigger write && !host.diskFull) {
            host.disk.trigger = write.fast() ? Trigger.FAST : Trigger.SMART;
            host.disk.triggerMadeAt = host.now().wall();
        } else if (effect instanceof Effect.SetTriggerAside) {
            host.disk.trigger = Trigger.NONE;
            daemon.changed();
        } else if (effect instanceof Effect.SteerReplay steer) {
            steer(steer);
        } else if (effect instanceof Effect.StartServer) {
            server.start();
        } else if (effect instanceof Effect.Withdraw withdraw) {
            withdraw(withdraw.evenIfAsked());
        } else if (effect instanceof Effect.Finalize) {
            daemon.slow.cancelFetch();
            server.start();
            if (server.writable && !host.diskFull) {
                host.disk.trigger = Trigger.NONE;
                host.mayCrash();
                daemon.report(new Event.Finalized());
            }
        }
    }

    private void steer(Effect.SteerReplay order) {
        steered = order;
        if (order.goal() == Effect.Goal.OPEN_NOW) {
            daemon.slow.cancelFetch();
        }
        if (host.disk.standbySignal) {
            server.start();
            daemon.time.after(daemon.world.lag(), daemon.agent, this::replay);
        }
    }

    private void replay() {
        Disk disk = host.disk;
        if (steered == null || !server.isRunning() || !disk.standbySignal) {
            return;
        }
        String target = steered.target().get(Commands.TARGET);
        long stop = target == null ? Long.MAX_VALUE : Long.parseLong(target);
        if (steered.goal() != Effect.Goal.OPEN_NOW) {
            server.replayUpTo(stop);
        }
        if (steered.goal() != Effect.Goal.CATCH_UP || disk.data.end >= stop) {
            server.endRecovery(steered.aboveTimeline(), steered.goal() == Effect.Goal.OPEN_AT_END);
        }
    }

    private void withdraw(boolean evenIfAsked) {
        daemon.slow.cancelFetch();
        steered = null;
        if (server.asked && evenIfAsked) {
            server.stop();
        }
        if (!server.asked && host.disk.standbySignal) {
            daemon.report(new Event.Withdrawn());
        }
    }
}
