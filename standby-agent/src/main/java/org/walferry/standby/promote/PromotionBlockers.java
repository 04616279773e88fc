package org.walferry.standby.promote;

import java.io.IOException;
import java.nio.file.Path;
import java.util.Optional;
import org.walferry.cluster.agent.Node;
import org.walferry.cluster.protocol.Decision.Mode;
import org.walferry.core.Failure;
import org.walferry.core.Problem;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.settings.Sizes;
import org.walferry.core.wal.Lsn;
import org.walferry.recovery.replay.Received;
import org.walferry.recovery.replay.Replay;
import org.walferry.standby.receive.ReceivedChain;
import org.walferry.standby.server.ServerKeeper;

/** Tells the operator why a promotion does not go on, and what can be done. It only reports: it holds nothing up. */
final class PromotionBlockers {
    private static final String SUBJECT = "promotion";

    private final Node node;
    private final PgServer server;
    private final ReceivedChain chain;
    private final Replay replay;
    private final ServerKeeper keeper;
    private final PeerWalFetch gathering;
    private final Path trigger;

    PromotionBlockers(
            Node node,
            PgServer server,
            ReceivedChain chain,
            Replay replay,
            ServerKeeper keeper,
            PeerWalFetch gathering) {
        this.node = node;
        this.server = server;
        this.chain = chain;
        this.replay = replay;
        this.keeper = keeper;
        this.gathering = gathering;
        trigger = node.settings().triggerFile();
    }

    Optional<Problem> problem() {
        return node.problems().about(SUBJECT);
    }

    void raise(String why, String fix) {
        String orCancel = replay.isPromotionAsked() ? "" : "; or remove " + trigger + " to cancel";
        node.problems()
                .raise(SUBJECT, Problem.critical("promotion_held", "the promotion holds: " + why, fix + orCancel));
    }

    void clear() {
        node.problems().clear(SUBJECT);
    }

    /** Raises or clears the problem, according to what stands in replay's way now. */
    void review(Mode mode) throws IOException {
        Received received = chain.require();
        Optional<String> why = obstacle(mode, received);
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
            Lsn end = gathering.missingEnd().orElse(received.end());
            raise(
                    why.get(),
                    "mend that and it goes on; or write `fast` into " + trigger + " to open now, which loses the "
                            + Sizes.format(Math.max(0, end.minus(replayed))) + " of WAL from " + replayed + " to "
                            + end);
        }
    }

    private Optional<String> obstacle(Mode mode, Received received) {
        Optional<String> stuck = replay.obstacle().or(keeper::obstacle).map(Problem::message);
        if (mode == Mode.FAST && server.takesConnections()) {
            return Optional.empty();
        }
        if (stuck.isPresent()) {
            return stuck;
        }
        if (mode == Mode.TARGET) {
            return replay.isAtEnd()
                    ? Optional.of("everything received is replayed, and the target was not reached")
                    : Optional.empty();
        }
        return gathering
                .missingEnd()
                .map(end -> gathering.stillOwed().isPresent()
                        ? "another standby has WAL up to " + end + ", and it could not be fetched"
                        : "the tail is damaged from " + received.end() + " on");
    }
}
