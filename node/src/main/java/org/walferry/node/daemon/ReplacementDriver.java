package org.walferry.node.daemon;

import java.io.Closeable;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.cluster.agent.BackgroundEffects;
import org.walferry.cluster.agent.Node;
import org.walferry.cluster.agent.Parts;
import org.walferry.cluster.protocol.Effect;
import org.walferry.cluster.protocol.Event;
import org.walferry.cluster.protocol.Protocol;
import org.walferry.core.BackgroundTask;
import org.walferry.core.Signal;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.Postmaster;
import org.walferry.core.wal.ControlFile;

/**
 * The driver of the role protocol for a server that is not a standby's, on a node that is not the primary. It belongs to
 * the process, so that it works even if no agent can start.
 */
final class ReplacementDriver implements Closeable {
    private static final Logger LOG = LoggerFactory.getLogger(ReplacementDriver.class);
    private static final Duration WHILE_WATCHING = Duration.ofMillis(250);
    private static final Duration NET = Duration.ofMinutes(1);

    private final Node node;
    private final Parts parts = new Parts();
    private final Signal wake = new Signal();
    private final BackgroundEffects background;

    ReplacementDriver(Node node) {
        this.node = node;
        background = parts.add(new BackgroundEffects(node, wake::fire));
        parts.add(node.roles().onChange(wake::fire));
        parts.add(new BackgroundTask(
                "replacement",
                wake,
                () -> Protocol.watchesServer(node.roles().state()) ? WHILE_WATCHING : NET,
                node.problems(),
                this::look));
    }

    private void look() throws IOException {
        PgServer server = Protocol.watchesServer(node.roles().state())
                ? node.home().server().orElse(null)
                : null;
        if (server == null) {
            return;
        }
        List<Effect> effects = node.roles().report(observe(server));
        effects.forEach(background::start);
        for (Effect effect : effects) {
            if (effect instanceof Effect.BarWrites) {
                barWrites(server);
            }
        }
    }

    /** A directory without a control file cannot start at all. */
    private static Event.ServerObserved observe(PgServer server) throws IOException {
        boolean exists = ControlFile.existsIn(server.pgdata());
        boolean writable = exists && server.isWritable();
        return new Event.ServerObserved(
                server.postmaster().map(Postmaster::pid).orElse(0L),
                !exists || server.hasStandbySignal(),
                writable,
                writable ? ControlFile.read(server.pgdata()).newestTimeline() : 0);
    }

    private static void barWrites(PgServer server) throws IOException {
        PgServer.writeStandbySignal(server.pgdata());
        if (server.isRunning()) {
            LOG.warn("restarting PostgreSQL read-only, since this node is not the primary");
            server.stop();
            server.launch();
        }
    }

    @Override
    public void close() {
        parts.close();
    }
}
