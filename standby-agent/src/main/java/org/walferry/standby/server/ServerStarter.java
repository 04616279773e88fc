package org.walferry.standby.server;

import java.io.IOException;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.core.Clock;
import org.walferry.core.Deadline;
import org.walferry.core.Failure;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.wal.ControlFile;
import org.walferry.recovery.layout.RecoverySettings;

/** Starts the standby's server, and knows why that fails. Starts happen under the {@link ServerKeeper}'s lock. */
final class ServerStarter {
    private static final Logger LOG = LoggerFactory.getLogger(ServerStarter.class);
    private static final int STARTS_BEFORE_DOUBT = 3;
    private static final Duration BETWEEN_DOUBTFUL_STARTS = Duration.ofSeconds(5);

    private final PgServer server;
    private final Outage outage;
    private final Clock clock;
    private final AtomicInteger startsWhilePromoting = new AtomicInteger();
    private Deadline nextStart;
    private volatile @Nullable Failure failure;

    ServerStarter(PgServer server, Outage outage, Clock clock) {
        this.server = server;
        this.outage = outage;
        this.clock = clock;
        nextStart = clock.passed();
    }

    /** False if it is too soon for another attempt. A failure stands between two attempts. */
    boolean start(boolean promoting, ServerKeeper.Preparation preparation) {
        boolean due = nextStart.hasPassed();
        if (due) {
            try {
                attempt(promoting, preparation);
                failure = null;
            } catch (IOException | Failure e) {
                failure = Failure.of(e);
            }
        }
        if (failure != null) {
            throw failure;
        }
        return due;
    }

    private void attempt(boolean promoting, ServerKeeper.Preparation preparation) throws IOException {
        if (promoting) {
            startsWhilePromoting.incrementAndGet();
            outage.noteCause();
        }
        nextStart = clock.after(BETWEEN_DOUBTFUL_STARTS);
        requireNeverOpened();
        preparation.run();
        RecoverySettings.raiseLimits(server);
        LOG.info("starting PostgreSQL in {}", server.pgdata());
        server.launch();
        if (startsWhilePromoting.get() <= STARTS_BEFORE_DOUBT) {
            nextStart = clock.passed();
        }
    }

    /** Started without its signal, a server is writable on the primary's own timeline. */
    void requireNeverOpened() throws IOException {
        ControlFile.State state = ControlFile.read(server.pgdata()).state();
        if (!server.hasStandbySignal()
                && state != ControlFile.State.ARCHIVE_RECOVERY
                && state != ControlFile.State.SHUT_DOWN_IN_RECOVERY) {
            throw new Failure(
                    "PostgreSQL in " + server.pgdata()
                            + " was started without standby.signal, so it is a standby no more",
                    "stop it and run `walferry rejoin --reseed`");
        }
    }

    Optional<Failure> failure() {
        return Optional.ofNullable(failure);
    }

    void forgetFailure() {
        failure = null;
    }

    /** Whether a promotion has started it again and again, to no avail. */
    boolean keepsStopping() {
        return startsWhilePromoting.get() > STARTS_BEFORE_DOUBT && !server.takesConnections();
    }

    void endPromotion() {
        startsWhilePromoting.set(0);
    }
}
