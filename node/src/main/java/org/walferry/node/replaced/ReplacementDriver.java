package org.walferry.node.replaced;

import java.io.Closeable;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.walferry.cluster.agent.BackgroundEffects;
import org.walferry.cluster.agent.Node;
import org.walferry.cluster.agent.Parts;
import org.walferry.cluster.protocol.Effect;
import org.walferry.cluster.protocol.MemberState;
import org.walferry.cluster.protocol.Protocol;
import org.walferry.cluster.protocol.RoleState;
import org.walferry.core.BackgroundTask;
import org.walferry.core.Deadline;
import org.walferry.core.Failure;
import org.walferry.core.Signal;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.settings.WhenReplaced;
import org.walferry.recovery.layout.ReadOnlySettings;

/**
 * The driver of the role protocol for a server that is not a standby's, on a node that is not the primary. It belongs to
 * the process, so that it works even if no agent can start.
 */
public final class ReplacementDriver implements Closeable {
    /** The subject of its problem, {@code replacement_failed}. */
    static final String SUBJECT = "replacement";

    private static final Duration WHILE_WATCHING = Duration.ofMillis(250);
    private static final Duration NET = Duration.ofMinutes(1);

    /** A start that fails leaves lines in PostgreSQL's log each time. */
    private static final Duration AFTER_FAILURE = Duration.ofSeconds(5);

    private final Node node;
    private final AutoRejoin rejoin;
    private final PgServer server;
    private final ReplacedServer replaced;
    private final Parts parts = new Parts();
    private final Signal wake = new Signal();
    private final BackgroundEffects background;
    private final FailbackCompletion completion;
    private @Nullable Setback setback;

    private record Setback(Failure cause, Deadline retryAt) {}

    /** A node's server changes only while its agent is paused, and a new driver follows each pause. */
    public ReplacementDriver(Node node, PgServer server, AutoRejoin rejoin) throws IOException {
        this.node = node;
        this.server = server;
        this.rejoin = rejoin;
        replaced = new ReplacedServer(node.home(), server, node.clock());
        parts.add(() -> node.problems().clear(SUBJECT));
        background = parts.add(new BackgroundEffects(node, wake::fire));
        completion = parts.add(new FailbackCompletion(node, server));
        parts.add(node.roles().onChange(wake::fire));
        parts.add(new BackgroundTask(
                SUBJECT,
                wake,
                () -> Protocol.watchesServer(node.roles().state()) ? WHILE_WATCHING : NET,
                node.problems(),
                this::look));
        parts.add(replaced::startNoMore);
    }

    private void look() throws IOException, InterruptedException {
        if (!Protocol.watchesServer(node.roles().state())) {
            // A server that was made the primary again by hand would keep all its WAL for ever.
            if (node.roles().state().isPrimary()
                    && !server.hasStandbySignal()
                    && ReadOnlySettings.remove(server.pgdata())
                    && server.isRunning()) {
                server.reload();
            }
            return;
        }
        List<Effect> effects = node.roles().report(replaced.observe());
        effects.forEach(background::start);
        if (node.roles().state().role() instanceof RoleState.Replaced) {
            completion.cancel();
        }
        if (effects.contains(new Effect.BarWrites())) {
            replaced.barWrites();
        }
        if (effects.contains(new Effect.Rejoin())) {
            rejoin.start();
        }
        if (setback != null && !setback.retryAt().hasPassed()) {
            throw setback.cause();
        }
        try {
            carryOut(effects);
        } catch (IOException | Failure e) {
            setback = new Setback(Failure.of(e), node.clock().after(AFTER_FAILURE));
            throw e;
        }
    }

    private void carryOut(List<Effect> effects) throws IOException, InterruptedException {
        // A condition, since a kill or a full disk may have cut BarWrites short. Half a rejoin or restore stays down.
        if (goesReadOnly(node.roles().state()) && !rejoin.isRunning()) {
            replaced.keepReadOnly();
        }
        for (Effect effect : effects) {
            if (effect instanceof Effect.Reopen reopen) {
                replaced.reopen(reopen.aboveTimeline());
            } else if (effect instanceof Effect.Finalize finalize) {
                completion.advance(finalize);
            }
        }
    }

    static boolean goesReadOnly(MemberState state) {
        return state.role() instanceof RoleState.Replaced && state.policy().whenReplaced() != WhenReplaced.KEEP;
    }

    @Override
    public void close() {
        parts.close();
    }
}
