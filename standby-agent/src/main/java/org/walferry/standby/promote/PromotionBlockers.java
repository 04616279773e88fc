package org.walferry.standby.promote;

import java.io.IOException;
import java.nio.file.Path;
import java.util.Optional;
import org.walferry.cluster.agent.Node;
import org.walferry.core.Failure;
import org.walferry.core.Problem;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.settings.Sizes;
import org.walferry.core.wal.Lsn;
import org.walferry.recovery.replay.Received;
import org.walferry.recovery.replay.Replay;
import org.walferry.standby.receive.ReceivedChain;
import org.walferry.standby.server.ServerKeeper;

/** Tells the operator why a promotion does not go on, and what can be done. It only reports: it blocks nothing itself. */
final class PromotionBlockers {
    private static final String SUBJECT = "promotion";

    private final Node node;
    private final PgServer server;
    private final ReceivedChain chain;
    private final Replay replay;
    private final ServerKeeper keeper;
    private final Path trigger;

    PromotionBlockers(Node node, PgServer server, ReceivedChain chain, Replay replay, ServerKeeper keeper) {
        this.node = node;
        this.server = server;
        this.chain = chain;
        this.replay = replay;
        this.keeper = keeper;
        trigger = node.settings().triggerFile();
    }

    Optional<Problem> problem() {
        return node.problems().about(SUBJECT);
    }

    private void raise(String why, String fix) {
        String orCancel = replay.isPromotionAsked() ? "" : "; or remove " + trigger + " to cancel";
        node.problems()
                .raise(SUBJECT, Problem.critical("promotion_held", "the promotion is blocked: " + why, fix + orCancel));
    }

    void clear() {
        node.problems().clear(SUBJECT);
    }

    /** Raises or clears the problem, according to what stands in replay's way now. */
    void review(boolean fast, boolean hasTarget) throws IOException {
        Received received = chain.require();
        Optional<String> why = obstacle(fast, hasTarget, received);
        Optional<Failure> failedStart = keeper.startFailure();
        if (keeper.hasOpenedUnpromoted()) {
            raise(
                    "PostgreSQL was started without standby.signal, and writes on the old primary's timeline",
                    "stop it; then promote another standby, or make a new server with `walferry restore --as-primary`");
        } else if (replay.keepsRefusingPromotion()) {
            raise("`pg_ctl promote` keeps failing", "run it by hand on " + server.pgdata() + " to see why");
        } else if (failedStart.isPresent()) {
            raise(failedStart.get().what(), failedStart.get().fix() + "; it then goes on");
        } else if (why.isEmpty()) {
            clear();
        } else {
            Lsn replayed = keeper.replayed().orElse(node.segmentSize().startOf(received.first()));
            Lsn end = received.owed();
            raise(
                    why.get(),
                    "repair that and it goes on; or write `fast` into " + trigger + " to promote now, which loses the "
                            + Sizes.format(Math.max(0, end.minus(replayed))) + " of WAL from " + replayed + " to "
                            + end);
        }
    }

    private Optional<String> obstacle(boolean fast, boolean hasTarget, Received received) {
        Optional<String> stuck = replay.obstacle().or(keeper::obstacle).map(Problem::message);
        if (fast && server.takesConnections()) {
            return Optional.empty();
        }
        if (stuck.isPresent()) {
            return stuck;
        }
        if (hasTarget) {
            return replay.isAtEnd()
                    ? Optional.of("everything received is replayed, and the target was not reached")
                    : Optional.empty();
        }
        return received.owed().isAfter(received.end())
                ? Optional.of("the tail is damaged from " + received.end() + " on")
                : Optional.empty();
    }
}
