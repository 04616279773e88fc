package org.walferry.cluster.simulation;

import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.walferry.cluster.protocol.Effect;
import org.walferry.cluster.protocol.Event;
import org.walferry.cluster.protocol.MemberState;
import org.walferry.cluster.protocol.MemberState.Hosting;
import org.walferry.cluster.protocol.Protocol;
import org.walferry.cluster.protocol.Step;
import org.walferry.cluster.protocol.Stored;

/** One run of an agent's process. It stands in for {@code Roles} and {@code NodeProcess}. */
final class Daemon {
    private static final int ROUND = 1000;

    final Host host;
    final World world;
    final Scheduler time;
    final Scheduler.Scope life = new Scheduler.Scope();
    final Monitor monitor;
    final PeerCalls calls;
    final Shipping shipping;
    final SlowEffects slow;
    final StandbyDriver standby;
    final ReplacementDriver replacement;
    final SwitchoverDriver switchover;

    MemberState state;

    /** Rises whenever its answer to a call may have changed. */
    int version;

    /** Closed while a command has it paused. */
    Scheduler.Scope working = new Scheduler.Scope();

    /** Closed when the state needs another agent. */
    Scheduler.Scope agent = new Scheduler.Scope();

    Hosting hosted = Hosting.NO_AGENT;

    private boolean woken;

    Daemon(Host host) {
        this.host = host;
        world = host.world;
        time = world.time;
        state = MemberState.of(host.member.name(), host.member.certificate(), host.policy, host.disk.stored);
        monitor = new Monitor(this);
        calls = new PeerCalls(this);
        shipping = new Shipping(this);
        slow = new SlowEffects(this);
        standby = new StandbyDriver(this);
        replacement = new ReplacementDriver(this);
        switchover = new SwitchoverDriver(this);
    }

    void start() {
        time.after(time.below(50), life, this::tick);
        resume();
    }

    void end() {
        life.open = working.open = agent.open = false;
    }

    void pause() {
        working.open = agent.open = false;
        hosted = Hosting.NO_AGENT;
        host.unsettle();
    }

    void resume() {
        working = new Scheduler.Scope();
        replacement.begin();
        report(new Event.Started());
        host.unsettle();
    }

    /** Null if the event is refused, or cannot be stored. */
    @Nullable
    List<Effect> report(Event event) {
        MemberState before = state;
        Step step = Protocol.step(before, event, host.now());
        Stored next = step.state().stored();
        if (time.isTracing()) {
            Trace.step(host, before, event, step);
        }
        if (!next.equals(host.disk.stored) && !store(event, next)) {
            host.note("cannot store that", "");
            return null;
        }
        state = step.state();
        world.transitions.count(before.role(), event, step);
        if (!next.equals(before.stored()) || state.takingOver() != before.takingOver()) {
            changed();
        }
        monitor.stepped(before, event, step.effects());
        return !step.effects().isEmpty() && step.effects().get(0) instanceof Effect.Refuse ? null : step.effects();
    }

    boolean accepts(Event event) {
        return report(event) != null;
    }

    private boolean store(Event event, Stored next) {
        if (host.diskFull) {
            return host.disk.stored.mayLagBehind(next, state, event);
        }
        for (Stored write : host.disk.stored.writesTo(next)) {
            host.mayCrash();
            monitor.storing(write);
            host.disk.stored = write;
        }
        host.mayCrash();
        return true;
    }

    void changed() {
        version++;
        wakeIn(time.below(20));
    }

    void wakeIn(int millis) {
        if (!woken) {
            woken = true;
            time.after(millis, life, () -> {
                woken = false;
                calls.callIfTermIsNew();
                drive();
            });
        }
    }

    private void tick() {
        time.after(ROUND, life, this::tick);
        monitor.checkWrites();
        calls.callThoseDue();
        drive();
        shipping.ship();
    }

    private void drive() {
        if (!working.open) {
            return;
        }
        if (hosted != state.hosting()) {
            changeAgent();
        }
        if (hosted == Hosting.STANDBY_AGENT) {
            standby.look();
        } else if (hosted == Hosting.PRIMARY_AGENT) {
            Wal own = host.disk.data;
            if (state.isPrimary()
                    && host.server.writable
                    && own.timeline > state.roster().timeline()) {
                report(new Event.TimelineAdvanced(own.timeline));
            }
            switchover.resolve();
        }
        replacement.look();
    }

    private void changeAgent() {
        agent.open = false;
        agent = new Scheduler.Scope();
        hosted = state.hosting();
        standby.begin();
        switchover.begin();
        shipping.begin();
        if (hosted == Hosting.PRIMARY_AGENT
                && host.disk.received != null
                && state.with(host.disk.stored).hosting() == Hosting.PRIMARY_AGENT) {
            // Whatever way the server came to open, what it did not replay is kept and reported.
            if (world.flaw != Flaw.UNREPLAYED_WAL_IS_DROPPED) {
                world.audit.setAside(host, host.disk.received, host.disk.data);
            }
            host.disk.received = host.disk.followed = null;
        }
        host.unsettle();
    }

    /** Carries out effects one after another, while other threads go on and the process may die. */
    void carryOut(List<Effect> effects, Scheduler.Scope scope, Consumer<Effect> driver, Runnable then) {
        time.after(world.lag(), scope, () -> {
            for (Effect effect : effects) {
                host.mayCrash();
                driver.accept(effect);
            }
            then.run();
        });
    }
}
