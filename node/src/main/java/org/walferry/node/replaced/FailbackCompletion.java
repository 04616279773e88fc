package org.walferry.node.replaced;

import java.io.Closeable;
import java.time.Duration;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;
import org.walferry.cluster.agent.Node;
import org.walferry.cluster.protocol.Effect;
import org.walferry.cluster.protocol.Event;
import org.walferry.core.Failure;
import org.walferry.core.Threads;
import org.walferry.core.postgres.PgServer;
import org.walferry.standby.promote.FailbackFinalizer;

/**
 * Finalizes a failback on a thread of its own. The server accepts writes while {@code on_promote_command} runs, so the
 * {@link ReplacementDriver}, which alone uses this, must stay free to bar them.
 */
final class FailbackCompletion implements Closeable {
    /** Long enough for a failure to show in the look that began the attempt, so that its problem stands. */
    private static final Duration PATIENCE = Duration.ofSeconds(1);

    private final Node node;
    private final PgServer server;
    private final ExecutorService thread = Threads.pool("failback", 1);
    private @Nullable Attempt attempt;

    private record Attempt(Effect.Finalize order, Future<?> outcome) {}

    FailbackCompletion(Node node, PgServer server) {
        this.node = node;
        this.server = server;
    }

    /** Begins unless it is under way. Throws if it has failed; the next call then begins again. */
    void advance(Effect.Finalize order) throws InterruptedException {
        if (attempt == null || !attempt.order().term().equals(order.term())) {
            attempt = new Attempt(order, thread.submit(() -> {
                new FailbackFinalizer(node, server)
                        .finish(order.decision(), order.term().timeline());
                return node.roles().report(new Event.Finalized());
            }));
        }
        try {
            attempt.outcome().get(PATIENCE.toMillis(), TimeUnit.MILLISECONDS);
        } catch (TimeoutException stillRunning) {
            return;
        } catch (ExecutionException e) {
            attempt = null;
            throw Failure.of(e);
        }
    }

    /** Also ends {@code on_promote_command}, which would send clients to a replaced server. */
    void cancel() {
        if (attempt != null) {
            attempt.outcome().cancel(true);
            attempt = null;
        }
    }

    @Override
    public void close() {
        Threads.stop(thread);
    }
}
