package org.walferry.node.failover;

import java.io.IOException;
import java.sql.Connection;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.cluster.lease.LeaseLook;
import org.walferry.cluster.lease.LeaseTerms;
import org.walferry.core.Clock;
import org.walferry.core.Deadline;
import org.walferry.core.Failure;
import org.walferry.core.home.Home;
import org.walferry.core.postgres.Connector;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.Postmaster;
import org.walferry.core.postgres.Sql;

/** Tells whether a fresh connection to the server works. A session that is open proves nothing of a frozen postmaster. */
final class ServerProbe {
    private static final Logger LOG = LoggerFactory.getLogger(ServerProbe.class);

    /** Too many clients, and refusals of this login or its database: a server that serves. */
    private static final String ALIVE = "53300|08004|28...|42501|3D000|55000";

    private static final String CHECKPOINTER =
            "SELECT coalesce(max(pid), 0) FROM pg_stat_activity WHERE backend_type = 'checkpointer'";
    private static final int CRASHES_IN_A_LOOP = 3;
    private static final int LEASES_OF_A_LOOP = 6;

    private final Home home;
    private final Clock clock;
    private final LeaseTerms terms;
    private final Deque<Deadline> crashes = new ArrayDeque<>();
    private long postmaster;
    private String checkpointer = "";
    private volatile Deadline upUntil;

    ServerProbe(Home home, Clock clock, LeaseTerms terms) {
        this.home = home;
        this.clock = clock;
        this.terms = terms;
        upUntil = clock.passed();
    }

    LeaseLook.Server look(PgServer server) {
        Postmaster.Status status = server.postmaster().map(Postmaster::status).orElse(null);
        if (status == null) {
            return LeaseLook.Server.DOWN;
        }
        // Without hot_standby there is no connection to try.
        if (status == Postmaster.Status.STANDBY || (status == Postmaster.Status.READY && !upUntil.hasPassed())) {
            return LeaseLook.Server.UP;
        }
        return status == Postmaster.Status.STARTING ? LeaseLook.Server.STARTING : LeaseLook.Server.UNANSWERING;
    }

    /** On a thread of its own, since it may take long. */
    void probe() throws IOException {
        PgServer server = home.server().filter(PgServer::takesConnections).orElse(null);
        boolean alive = server != null && answers(server);
        crashes.removeIf(Deadline::hasPassed);
        upUntil = alive && crashes.size() < CRASHES_IN_A_LOOP
                ? clock.after(Duration.ofMillis(2 * terms.roundMillis()))
                : clock.passed();
    }

    private boolean answers(PgServer server) {
        try (Connection session = server.connect()) {
            session.setNetworkTimeout(Runnable::run, Math.toIntExact(terms.leaseMillis()));
            noteCrash(server.postmaster().map(Postmaster::pid).orElse(0L), Sql.one(session, CHECKPOINTER));
            return true;
        } catch (IOException | SQLException | Failure e) {
            LOG.debug("no fresh connection", e);
            return Connector.sqlState(Failure.of(e)).matches(ALIVE);
        }
    }

    /** A postmaster replaces all its children when one of them crashes. */
    private void noteCrash(long postmasterNow, String checkpointerNow) {
        if (checkpointerNow.equals("0")) {
            return;
        }
        if (postmasterNow != postmaster) {
            crashes.clear();
        } else if (!checkpointerNow.equals(checkpointer)) {
            crashes.add(clock.after(Duration.ofMillis(LEASES_OF_A_LOOP * terms.leaseMillis())));
            if (crashes.size() == CRASHES_IN_A_LOOP) {
                LOG.error("PostgreSQL has crashed {} times in a row, and counts as lost", CRASHES_IN_A_LOOP);
            }
        }
        postmaster = postmasterNow;
        checkpointer = checkpointerNow;
    }
}
