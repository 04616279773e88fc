package org.walferry.node.replaced;

import java.io.Closeable;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.atomic.AtomicBoolean;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.cluster.protocol.Event;
import org.walferry.cluster.store.Roles;
import org.walferry.core.Clock;
import org.walferry.core.Deadline;
import org.walferry.core.Failure;
import org.walferry.core.Polling;
import org.walferry.core.Progress;
import org.walferry.core.Threads;
import org.walferry.core.home.Home;
import org.walferry.core.link.Peers;
import org.walferry.recovery.rejoin.Rejoin;

/** {@code when_replaced = "rejoin"}. It belongs to the process, since a rejoin pauses the agent and the drivers. */
public final class AutoRejoin implements Closeable {
    private static final Logger LOG = LoggerFactory.getLogger(AutoRejoin.class);
    private static final Duration FOR_SYSTEMD = Duration.ofSeconds(30);

    private final Home home;
    private final Roles roles;
    private final Peers peers;
    private final ExecutorService thread = Threads.pool("rejoin", 1);
    private final AtomicBoolean running = new AtomicBoolean();
    private final Deadline bootedBy;

    /** @param booting systemd may be about to start the server, and must not do so in the middle of a rewind */
    public AutoRejoin(Home home, Roles roles, Peers peers, Clock clock, boolean booting) {
        this.home = home;
        this.roles = roles;
        this.peers = peers;
        bootedBy = booting ? clock.after(FOR_SYSTEMD) : clock.passed();
    }

    boolean isRunning() {
        return running.get();
    }

    void start() {
        if (running.compareAndSet(false, true)) {
            thread.execute(() -> {
                try {
                    rejoin();
                } catch (InterruptedException e) {
                    LOG.debug("the rejoin was cut short", e);
                } catch (IOException | RuntimeException e) {
                    reportFailure(Failure.of(e));
                } finally {
                    running.set(false);
                }
            });
        }
    }

    private void rejoin() throws IOException, InterruptedException {
        Polling.until(bootedBy.left(), home.server().orElseThrow()::takesConnections);
        LOG.info(
                "rejoining as a standby of {}, since when_replaced = rejoin",
                roles.roster().primary());
        new Rejoin(home, roles, peers, line -> LOG.info("{}", line), Progress.NONE).run(false);
    }

    private void reportFailure(Failure failure) {
        String why = "the automatic rejoin failed, and is tried again: " + failure.what();
        LOG.warn("{}; fix: {}", why, failure.fix());
        try {
            roles.report(new Event.RejoinFailed(why));
        } catch (IOException | Failure e) {
            LOG.debug("the failure is in the log alone", e);
        }
    }

    @Override
    public void close() {
        Threads.stop(thread);
    }
}
