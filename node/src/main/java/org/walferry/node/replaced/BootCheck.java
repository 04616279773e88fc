package org.walferry.node.replaced;

import java.io.IOException;
import java.time.Duration;
import java.util.List;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.cluster.protocol.Effect;
import org.walferry.cluster.protocol.MemberState;
import org.walferry.cluster.protocol.Protocol;
import org.walferry.cluster.store.Roles;
import org.walferry.core.Clock;
import org.walferry.core.Deadline;
import org.walferry.core.Failure;
import org.walferry.core.Polling;
import org.walferry.core.home.Home;
import org.walferry.core.link.Peers;
import org.walferry.core.postgres.PgServer;

/** What the agent does before systemd may start PostgreSQL: a server with a successor must not open for a moment. */
public record BootCheck(Home home, Roles roles, Peers peers, Clock clock) {
    private static final Logger LOG = LoggerFactory.getLogger(BootCheck.class);
    private static final Duration PATIENCE = Duration.ofSeconds(5);

    /** A refusal may come from a network that is not up yet, or from a member that boots too. */
    private static final Duration BETWEEN_ROUNDS = Duration.ofMillis(250);

    /** Never fails: a broken agent must not keep PostgreSQL from starting. */
    public void run(AutoRejoin rejoin, Polling.Condition hasLease) throws InterruptedException {
        try {
            PgServer server = home.server().orElseThrow();
            ReplacedServer replaced = new ReplacedServer(home, server, clock);
            // systemd takes no start until the agent is ready.
            replaced.startNoMore();
            // Whatever the signal says: a promotion or a rollback that the boot cut short would take it away.
            askMembers();
            // Otherwise the guard has barred its writes, and the server starts read-only.
            Polling.until(PATIENCE, hasLease);
            if (replaced.observe().hasStandbySignal()) {
                return;
            }
            // Whatever else is asked for is forgotten when the driver starts, and asked for again.
            List<Effect> effects = Protocol.watchesServer(roles.state()) ? roles.report(replaced.observe()) : List.of();
            if (effects.contains(new Effect.BarWrites())) {
                LOG.warn("PostgreSQL will start read-only, since this node is not the primary");
                replaced.barWrites();
                if (ReplacementDriver.goesReadOnly(roles.state())) {
                    replaced.keepReadOnly();
                }
            }
            if (effects.contains(new Effect.Rejoin())) {
                rejoin.start();
            }
        } catch (IOException | RuntimeException e) {
            LOG.warn(
                    "could not make sure that PostgreSQL may accept writes: {}",
                    Failure.of(e).what());
        }
    }

    private void askMembers() throws InterruptedException {
        Deadline end = clock.after(PATIENCE);
        while (mayAcceptWrites(roles.state()) && !end.hasPassed()) {
            if (peers.describeAll(member -> end.left()).size() >= roles.others().size()) {
                return;
            }
            Thread.sleep(BETWEEN_ROUNDS.toMillis());
        }
    }

    private static boolean mayAcceptWrites(MemberState state) {
        return state.isPrimary() || (state.decision().isPresent() && !state.hasLapsed());
    }
}
