package org.walferry.standby.promote;

import java.io.IOException;
import java.time.Duration;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.cluster.protocol.Effect;
import org.walferry.core.Clock;
import org.walferry.core.Deadline;
import org.walferry.core.Failure;
import org.walferry.core.postgres.PgServer;
import org.walferry.recovery.replay.Goal;
import org.walferry.recovery.replay.Replay;
import org.walferry.standby.server.ServerKeeper;

/** Carries out a promotion's orders for the server and its replay. Used by {@link Promotion}'s thread alone. */
final class ReplaySteering {
    private static final Logger LOG = LoggerFactory.getLogger(ReplaySteering.class);
    private static final Duration TEND_EVERY = Duration.ofMillis(250);

    private final PgServer server;
    private final Replay replay;
    private final ServerKeeper keeper;
    private final Clock clock;
    private Effect.@Nullable SteerReplay last;
    private Deadline nextTend;

    ReplaySteering(PgServer server, Replay replay, ServerKeeper keeper, Clock clock) {
        this.server = server;
        this.replay = replay;
        this.keeper = keeper;
        this.clock = clock;
        nextTend = clock.passed();
    }

    void steer(Effect.SteerReplay order) throws IOException {
        if (last == null) {
            keeper.forbidCrashRestart();
        }
        replay.openAbove(order.aboveTimeline(), !order.target().isEmpty());
        boolean now = order.goal() == Effect.Goal.OPEN_NOW;
        if (now) {
            // Before any delay is lifted, so that no further segment slips in.
            replay.steer(Goal.OPEN_NOW);
        }
        boolean changed = last == null || !order.target().equals(last.target());
        if ((changed || nextTend.hasPassed()) && !replay.isPromotionAsked()) {
            tend(order.target());
        }
        last = order;
        if (!now) {
            replay.steer(Goal.valueOf(order.goal().name()));
        } else if (server.takesConnections()) {
            replay.askPromotion();
        }
    }

    /** Whether the server was asked to promote, and is not kept waiting for WAL. */
    boolean isOpening() {
        return last != null && last.goal() != Effect.Goal.CATCH_UP && replay.isPromotionAsked();
    }

    /** Takes replay back to following. False if the server has come too far for that. */
    boolean withdraw(boolean evenIfAsked, boolean hasTarget) throws IOException {
        replay.steer(Goal.FOLLOW);
        if (replay.isPromotionAsked() && !evenIfAsked) {
            return false;
        }
        // A server forgets a request to promote, and a recovery target, only when it stops.
        if (replay.isPromotionAsked()
                || hasTarget
                || (last != null && !last.target().isEmpty())) {
            keeper.dropTarget();
        }
        if (keeper.hasLeftRecovery()) {
            return false;
        }
        replay.openAbove(0, false);
        keeper.endPromotion();
        last = null;
        return true;
    }

    /** A server that runs can be promoted, whatever else is wrong with its configuration. */
    private void tend(Map<String, String> target) throws IOException {
        try {
            keeper.beginPromotion(target);
            keeper.tend();
        } catch (IOException | Failure e) {
            // A start that fails is for the blockers to report.
            boolean failedToStart = !server.isRunning() && keeper.startFailure().isPresent();
            if (!failedToStart && (!server.isRunning() || !target.isEmpty())) {
                throw e;
            }
            LOG.debug("the promotion goes on", e);
        }
        keeper.resumeReplay();
        nextTend = clock.after(TEND_EVERY);
    }
}
