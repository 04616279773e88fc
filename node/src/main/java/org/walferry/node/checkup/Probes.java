package org.walferry.node.checkup;

import java.io.IOException;
import java.sql.Connection;
import java.sql.SQLException;
import java.time.Duration;
import java.util.Optional;
import org.walferry.core.Failure;
import org.walferry.core.Polling;
import org.walferry.core.archive.Archive;
import org.walferry.core.home.Home;
import org.walferry.core.home.Role;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.Sql;
import org.walferry.core.settings.Durations;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.WalDirectory;
import org.walferry.core.wal.WalName;
import org.walferry.proto.v1.Probe;

/** One member's part in following a real segment through the cluster. */
record Probes(Home home) {
    static final Duration LIMIT = Duration.ofSeconds(15);

    Probe send() throws IOException, SQLException {
        if (home.node().role() != Role.PRIMARY) {
            throw new Failure(home.node().name() + " is not the primary", "run the check again");
        }
        try (Connection session = home.server().orElseThrow().connect()) {
            // A commit that touches no table; without one an idle server would not switch.
            Sql.execute(session, "SELECT pg_current_xact_id()");
            Lsn end = Lsn.parse(Sql.one(session, "SELECT pg_switch_wal()"));
            return Probe.newBuilder()
                    .setLsn(end.value())
                    .setSegment(Sql.one(
                            session,
                            "SELECT pg_walfile_name(?::pg_lsn)",
                            end.plus(-1).toString()))
                    .build();
        }
    }

    /** Says how far the segment came. */
    String await(Probe probe) throws IOException {
        WalName segment = WalName.parse(probe.getSegment());
        Optional<PgServer> server = home.server();
        Archive archive = home.archive();
        if (server.isPresent() && home.node().role() == Role.PRIMARY) {
            WalDirectory wal = WalDirectory.of(server.get().pgdata(), archive.facts());
            return reach(segment, "archived", () -> archive.has(segment) && !wal.isReady(segment));
        }
        String stored = reach(segment, "stored", () -> archive.has(segment));
        if (server.isEmpty() || !home.settings().applyDelay().isZero()) {
            return stored;
        }
        try (Connection session = server.get().connect()) {
            return reach(segment, "replayed", () -> hasReplayed(session, new Lsn(probe.getLsn())));
        } catch (SQLException e) {
            throw Failure.of(e);
        }
    }

    private static boolean hasReplayed(Connection session, Lsn position) {
        try {
            return Boolean.parseBoolean(
                    Sql.one(session, "SELECT (pg_last_wal_replay_lsn() >= ?::pg_lsn)::text", position.toString()));
        } catch (SQLException e) {
            throw Failure.of(e);
        }
    }

    private String reach(WalName segment, String stage, Polling.Condition reached) throws IOException {
        if (!Polling.until(LIMIT, reached)) {
            throw new Failure(
                    segment + " was not " + stage + " within " + Durations.format(LIMIT),
                    "`walferry status` and PostgreSQL's log on " + home.node().name() + " say what it waits for");
        }
        return stage;
    }
}
