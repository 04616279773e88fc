package org.walferry.node.checkup;

import java.io.IOException;
import java.sql.SQLException;
import java.util.Optional;
import org.walferry.core.Failure;
import org.walferry.core.checkup.Finding;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.settings.TailMode;

/** Tries on a standby the replication session that its agent will need once it is the primary's. */
final class ReplicationLogin {
    private ReplicationLogin() {}

    static Optional<Finding> refusal(String member, PgServer server, TailMode tail) {
        if (tail == TailMode.OFF) {
            return Optional.empty();
        }
        try {
            server.connectForReplication().close();
            return Optional.empty();
        } catch (Failure | IOException | SQLException e) {
            Failure failure = Failure.of(e);
            boolean sync = tail == TailMode.SYNC;
            return Optional.of(new Finding(
                    member,
                    "replication",
                    sync ? Finding.Verdict.FAULT : Finding.Verdict.WARNING,
                    "after a promotion " + (sync ? "commits would hang" : "only finished segments would be shipped")
                            + ", since the agent gets no replication session: " + failure.what(),
                    failure.fix()));
        }
    }
}
