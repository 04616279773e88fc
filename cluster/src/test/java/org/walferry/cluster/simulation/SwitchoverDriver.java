package org.walferry.cluster.simulation;

import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.walferry.cluster.protocol.Answer;
import org.walferry.cluster.protocol.Effect;
import org.walferry.cluster.protocol.Event;
import org.walferry.cluster.protocol.MemberState;
import org.walferry.cluster.protocol.MemberState.Hosting;
import org.walferry.cluster.protocol.RoleState;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;

/** Stands in for {@code Switchover} on the candidate, and for {@code Handover} on the primary. */
final class SwitchoverDriver {
    private static final int STEP_DOWN_LIMIT = 4000;
    private static final int STOP_HANGS_FOR = 8000;

    private final Daemon daemon;
    private final Host host;
    private final World world;
    private boolean busy;

    SwitchoverDriver(Daemon daemon) {
        this.daemon = daemon;
        host = daemon.host;
        world = daemon.world;
    }

    void begin() {
        busy = false;
    }

    void takeOver() {
        Roster roster = daemon.state.roster();
        Member primary = roster.member(roster.primary()).orElse(host.member);
        if (daemon.hosted != Hosting.STANDBY_AGENT || host.disk.received == null || world.host(primary) == host) {
            return;
        }
        daemon.calls.describe(primary, daemon.agent, answer -> {
            if (answer != null
                    && answer.isPrimary()
                    && answer.postgresRunning()
                    && host.server.isRunning()
                    && daemon.accepts(new Event.SwitchoverOrdered(roster.term()))) {
                Monitor.ordered(host, roster.term());
                askToStepDown(world.host(primary));
            }
        });
    }

    private void askToStepDown(Host primary) {
        Scheduler.Scope waiting = new Scheduler.Scope();
        Consumer<Wal> proceed = end -> {
            if (waiting.open) {
                waiting.open = false;
                host.mayCrash();
                host.server.replayUpTo(end == null ? 0 : end.end);
                if (end != null && host.disk.data != null && host.disk.data.end >= end.end) {
                    daemon.report(new Event.SwitchoverReady());
                }
                daemon.report(new Event.SwitchoverAbandoned());
            }
        };
        world.network.call(
                host, daemon.life, primary, (callee, reply) -> callee.switchover.stepDown(host, reply), proceed);
        daemon.time.after(STEP_DOWN_LIMIT, daemon.life, () -> proceed.accept(null));
    }

    private void stepDown(Host candidate, Consumer<Wal> reply) {
        if (busy
                || daemon.hosted != Hosting.PRIMARY_AGENT
                || daemon.shipping.acknowledgedBy(candidate) == null
                || !host.server.writable
                || !daemon.accepts(new Event.StepDownAsked(candidate.member))) {
            reply.accept(null);
            return;
        }
        busy = true;
        daemon.time.after(world.sometimes(6) ? STOP_HANGS_FOR : world.lag(), daemon.agent, () -> {
            Wal checkpoint = host.server.writable ? host.server.append() : null;
            host.server.stop();
            host.mayCrash();
            host.disk.standbySignal = true;
            daemon.shipping.ship();
            daemon.time.after(world.sometimes(3) ? 1100 : 60, daemon.agent, () -> {
                busy = false;
                reply.accept(daemon.shipping.acknowledgedBy(candidate) == checkpoint ? checkpoint : null);
            });
        });
    }

    void resolve() {
        MemberState state = daemon.state;
        if (busy || !state.isDownOnPurpose()) {
            return;
        }
        busy = true;
        Optional<Member> candidate = state.role() instanceof RoleState.HandingOver handover && state.isPrimary()
                ? state.roster().member(handover.candidate())
                : Optional.empty();
        if (candidate.isPresent()) {
            daemon.calls.describe(candidate.get(), daemon.agent, this::observed);
        } else {
            observed(null);
        }
    }

    private void observed(@Nullable Answer answer) {
        List<Effect> effects = daemon.report(new Event.HandoverObserved(answer));
        daemon.carryOut(effects == null ? List.of() : effects, daemon.agent, this::carryOut, () -> busy = false);
    }

    private void carryOut(Effect effect) {
        if (effect instanceof Effect.BecomeStandby && host.disk.standbySignal) {
            host.server.stop();
            host.mayCrash();
            daemon.report(new Event.HandedOver());
        } else if (effect instanceof Effect.ResumePrimary && daemon.state.isPrimary()) {
            if (host.disk.standbySignal) {
                host.server.stop();
                host.disk.standbySignal = false;
            }
            host.mayCrash();
            host.server.start();
            daemon.report(new Event.Resumed());
        }
    }
}
