package org.walferry.cluster.simulation;

import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.walferry.cluster.protocol.Decision;
import org.walferry.cluster.protocol.Effect;
import org.walferry.cluster.protocol.Event;
import org.walferry.core.members.Member;

/** Stands in for {@code BackgroundEffects} and {@code PeerWalFetch}. */
final class SlowEffects {
    static final int FENCE_HANGS_FOR = 9000;
    private static final int AFTER_A_START = 6000;

    private final Daemon daemon;
    private final World world;
    private final Host host;
    private final long startedAt;
    private Scheduler.Scope fetch = new Scheduler.Scope();
    private Runnable fetchCancelled = () -> {};

    SlowEffects(Daemon daemon) {
        this.daemon = daemon;
        world = daemon.world;
        host = daemon.host;
        startedAt = daemon.time.now;
    }

    void start(Effect effect, Scheduler.Scope scope) {
        if (effect instanceof Effect.AskMembers ask) {
            Set<Member> asked = new LinkedHashSet<>(daemon.state.roster().others(daemon.state.name()));
            String primary = daemon.state.roster().primary();
            daemon.calls.askAll(
                    scope,
                    answers -> daemon.time.after(
                            answers.containsKey(primary) ? 0 : timeLeftForUnknownMembers(),
                            scope,
                            () -> report(new Event.MembersAsked(ask.stamp(), asked, answers), scope)));
        } else if (effect instanceof Effect.RunFence fence) {
            runFence(fence, scope);
        } else if (effect instanceof Effect.RunOnReplaced run) {
            boolean succeeds = !world.sometimes(3);
            daemon.time.after(
                    world.lag(), scope, () -> report(new Event.OnReplacedEnded(run.run(), succeeds, ""), scope));
        } else if (effect instanceof Effect.FetchWal order) {
            fetch = new Scheduler.Scope();
            fetchCancelled = () -> endFetch(order, false, scope);
            fetchPiece(order, scope);
        } else if (effect instanceof Effect.Rejoin) {
            RecoveryCommands.rejoin(host, false, () -> daemon.report(new Event.RejoinFailed("")));
        }
    }

    private long timeLeftForUnknownMembers() {
        boolean listens = !daemon.state.promotion().canvass().listIsFresh()
                && daemon.state
                        .decision()
                        .filter(it -> it.mode() == Decision.Mode.SMART || it.mode() == Decision.Mode.TARGET)
                        .isPresent();
        return listens ? Math.max(0, startedAt + AFTER_A_START - daemon.time.now) : 0;
    }

    void cancelFetch() {
        fetchCancelled.run();
    }

    private void runFence(Effect.RunFence order, Scheduler.Scope scope) {
        Host old = daemon.state
                .roster()
                .member(order.oldPrimary())
                .map(world::host)
                .orElse(null);
        boolean hangs = world.sometimes(5);
        boolean succeeds = !hangs && !world.sometimes(3) && !(old != null && old.gone && daemon.time.oneIn(2));
        daemon.time.after(hangs ? FENCE_HANGS_FOR : world.lag(), scope, () -> {
            if (succeeds && old != null && world.faulty) {
                old.crash();
            }
            report(new Event.FenceEnded(order.stamp(), succeeds, "fence_command ended"), scope);
        });
    }

    private void fetchPiece(Effect.FetchWal order, Scheduler.Scope scope) {
        Scheduler.Scope own = fetch;
        world.network.<Wal[]>call(
                host,
                scope,
                world.host(order.member()),
                (callee, reply) -> reply.accept(callee.slow.serve(host)),
                theirs -> {
                    if (own.open) {
                        takePiece(order, theirs, scope);
                    }
                });
    }

    /** The WAL that it can give, and the start of the timeline whose history it has. */
    private Wal @Nullable [] serve(Host caller) {
        Disk disk = host.disk;
        if (!daemon.state.roster().lists(caller.member.certificate())) {
            return null;
        }
        return switch (daemon.hosted) {
            case NO_AGENT -> null;
            case PRIMARY_AGENT -> disk.data == null ? null : new Wal[] {disk.data, disk.data.start};
            case STANDBY_AGENT -> disk.received == null ? null : new Wal[] {disk.received, disk.followed};
        };
    }

    private void takePiece(Effect.FetchWal order, Wal @Nullable [] theirs, Scheduler.Scope scope) {
        if (theirs == null || host.diskFull) {
            endFetch(order, false, scope);
            return;
        }
        boolean follows = theirs[1].timeline != order.upTo().timeline() || daemon.shipping.follow(theirs[1]);
        Wal wanted = theirs[0].upTo(order.upTo().end().value());
        Wal ours = host.disk.received;
        if (!follows || !wanted.contains(ours) || wanted == ours) {
            endFetch(order, !follows || !ours.contains(wanted), scope);
        } else if (world.sometimes(3)) {
            // A slow link: one record takes half a minute.
            world.skip(30_000);
            daemon.shipping.extendTo(wanted.upTo(ours.end + 1));
            Scheduler.Scope own = fetch;
            daemon.time.after(500, scope, () -> {
                if (own.open) {
                    fetchPiece(order, scope);
                }
            });
        } else {
            daemon.shipping.extendTo(wanted);
            endFetch(order, false, scope);
        }
    }

    private void endFetch(Effect.FetchWal order, boolean diverged, Scheduler.Scope scope) {
        fetch.open = false;
        fetchCancelled = () -> {};
        Event ended = new Event.FetchEnded(order.stamp(), order.member().name(), diverged, List.of());
        daemon.time.after(world.lag(), scope, () -> report(ended, scope));
    }

    private void report(Event event, Scheduler.Scope scope) {
        if (daemon.accepts(event)) {
            daemon.wakeIn(0);
        } else {
            daemon.time.after(1000, scope, () -> report(event, scope));
        }
    }
}
