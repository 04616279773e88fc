package org.walferry.cluster.simulation;

import java.util.Arrays;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Calls between hosts, which may be delayed, overtaken, lost, or cut off in either direction. */
final class Network {
    static final int PATIENCE = 1500;

    /** The called side. It replies once, with null for an error. */
    interface Service<T> {
        void serve(Daemon callee, Consumer<T> reply);
    }

    /** One in so many messages is lost, and one is late; zero for none. */
    int troubleOdds;

    private final World world;

    /** By sender, the hosts that its packets do not reach, as bits. */
    private final int[] cut = new int[World.MAX_HOSTS];

    private final long[] disturbedUntil = new long[World.MAX_HOSTS * World.MAX_HOSTS];

    Network(World world) {
        this.world = world;
    }

    void cut(Host from, Host to) {
        from.note("no longer reaches", to);
        cut[from.id] |= to.bit;
    }

    void heal() {
        world.time.note("", "the network heals", "");
        Arrays.fill(cut, 0);
    }

    boolean connects(Host a, Host b) {
        return (cut[a.id] & b.bit) == 0 && (cut[b.id] & a.bit) == 0;
    }

    /** Whether no call between them has been lost, late or left waiting since then. */
    boolean isCleanSince(Host a, Host b, long moment) {
        return connects(a, b) && disturbedUntil[link(a, b)] <= moment;
    }

    /** {@code done} gets null if no answer came in time. */
    <T> void call(Host from, Scheduler.Scope scope, Host to, Service<T> service, Consumer<T> done) {
        new Call<>(from, scope, to, service, done).send();
    }

    private static int link(Host a, Host b) {
        return Math.min(a.id, b.id) * World.MAX_HOSTS + Math.max(a.id, b.id);
    }

    private final class Call<T> {
        private final Scheduler time = world.time;
        private final long deadline = time.now + PATIENCE;
        private final Host from;
        private final Scheduler.Scope scope;
        private final Host to;
        private final Service<T> service;
        private final Consumer<T> done;
        private boolean ended;

        Call(Host from, Scheduler.Scope scope, Host to, Service<T> service, Consumer<T> done) {
            this.from = from;
            this.scope = scope;
            this.to = to;
            this.service = service;
            this.done = done;
        }

        void send() {
            carry(from, to, time.always, this::arrive);
        }

        private void arrive() {
            Daemon callee = to.daemon;
            if (callee == null && !to.up && world.sometimes(4)) {
                leaveWaiting();
            } else if (callee == null || !time.survives(() -> service.serve(callee, this::reply))) {
                reply(null);
            }
        }

        private void reply(@Nullable T answer) {
            carry(to, from, scope, () -> end(answer));
        }

        private void carry(Host sender, Host receiver, Scheduler.Scope receiving, Runnable arrival) {
            int luck = troubleOdds == 0 ? -1 : time.below(troubleOdds);
            if (luck == 0 || (cut[sender.id] & receiver.bit) != 0) {
                leaveWaiting();
            } else if (luck == 1) {
                leaveWaiting();
                time.after(time.below(2 * PATIENCE), receiving, arrival);
            } else {
                time.after(1 + time.below(15), receiving, arrival);
            }
        }

        private void leaveWaiting() {
            int link = link(from, to);
            disturbedUntil[link] = Math.max(disturbedUntil[link], Math.max(deadline, time.now) + 1);
            time.after(Math.max(0, deadline - time.now), scope, () -> end(null));
        }

        private void end(@Nullable T answer) {
            if (!ended) {
                ended = true;
                done.accept(answer);
            }
        }
    }
}
