package org.walferry.recovery.replay;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.time.Duration;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Clock;
import org.walferry.core.Deadline;
import org.walferry.core.Signal;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.Postmaster;

/** Asks the server to promote, and knows whether it was asked. Used only under the lock of its {@link Replay}. */
final class PromotionRequest {
    private static final Duration ASK_AGAIN = Duration.ofSeconds(3);

    private final PgServer server;
    private final Signal changes;
    private final Clock clock;
    private long askedPostmaster;
    private long askedByHand;
    private Deadline askAgainAt;
    private @Nullable Deadline refusalTellsAt;

    PromotionRequest(PgServer server, Signal changes, Clock clock) {
        this.server = server;
        this.changes = changes;
        this.clock = clock;
        askAgainAt = clock.passed();
    }

    void make() throws IOException {
        long pid = server.postmaster().map(Postmaster::pid).orElse(0L);
        // A server that resets itself after a backend's crash keeps its process id, and forgets that it was asked.
        if (pid != 0 && (pid != askedPostmaster || askAgainAt.hasPassed()) && server.requestPromotion()) {
            askedPostmaster = pid;
            askAgainAt = clock.after(ASK_AGAIN);
            changes.fire();
        }
        if (pid == 0 || pid == askedPostmaster) {
            refusalTellsAt = null;
        } else if (refusalTellsAt == null) {
            refusalTellsAt = clock.after(ASK_AGAIN);
        }
    }

    /** The server's {@code promote} file has come, and a server that is paused or delayed has removed it already. */
    void noteSignalFile() {
        Path file = server.pgdata().resolve(Replay.PROMOTE_SIGNAL);
        if (server.hasPromoteSignal() || Files.notExists(file, LinkOption.NOFOLLOW_LINKS)) {
            askedByHand = server.postmaster().map(Postmaster::pid).orElse(0L);
            changes.fire();
        }
    }

    boolean isMade() {
        boolean signalled = server.hasPromoteSignal();
        return (signalled || askedPostmaster != 0 || askedByHand != 0)
                && server.postmaster()
                        .filter(running ->
                                signalled || running.pid() == askedPostmaster || running.pid() == askedByHand)
                        .isPresent();
    }

    /** A refusal or two are usual while a server starts. */
    boolean keepsBeingRefused() {
        return refusalTellsAt != null && refusalTellsAt.hasPassed();
    }

    void forgetRefusals() {
        refusalTellsAt = null;
    }
}
