package org.walferry.primary.server;

import java.io.IOException;
import java.sql.Connection;
import java.sql.SQLException;
import java.time.Duration;
import java.util.Map;
import java.util.Optional;
import org.walferry.core.Problem;
import org.walferry.core.agent.Node;
import org.walferry.core.hook.HookScript;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.ShellCommand;
import org.walferry.core.postgres.Sql;
import org.walferry.core.postgres.SqlProbe;
import org.walferry.core.wal.ControlFile;
import org.walferry.core.wal.Lsn;
import org.walferry.primary.ship.Cargo;

/** Looks at the primary's server every second or two: how far it has written, and whether it still archives through us. */
public final class ServerWatch {
    private static final String LOOK = """
            SELECT concat_ws(chr(1),
                CASE WHEN NOT pg_is_in_recovery() THEN pg_current_wal_flush_lsn()::text ELSE '' END,
                current_setting('archive_mode'), current_setting('archive_command'),
                coalesce(current_setting('archive_library', true), ''))""";

    private final Cargo cargo;
    private final Node node;
    private final PgServer server;
    private final SqlProbe sql;
    private volatile boolean archiving;

    public ServerWatch(Cargo cargo, SqlProbe sql) {
        this.cargo = cargo;
        this.node = cargo.node();
        this.server = cargo.server();
        this.sql = sql;
    }

    /** The segment from which a new standby will need WAL; zero while none could be shipped. */
    public long openSegment() {
        return cargo.position()
                .current()
                .filter(written -> archiving)
                .map(written -> Math.max(
                        cargo.ready().completeBefore(), node.segmentSize().numberOf(written)))
                .orElse(0L);
    }

    /** The operator may have taken the primary onto a new timeline without us. */
    public void followTimeline() throws IOException {
        ControlFile control = cargo.pgWal().control();
        int timeline = control.newestTimeline();
        if (!cargo.isReplaced()
                && control.state() == ControlFile.State.PRODUCTION
                && timeline > node.membership().roster().timeline()) {
            cargo.ledger().enter(timeline);
            node.membership().update(roster -> roster.promoted(node.name(), timeline));
            node.roleChanged().run();
        }
    }

    public void look() throws IOException, SQLException {
        Optional<String[]> answer =
                sql.ask(LOOK).map(row -> row.split("\1", -1)).filter(row -> !row[0].isEmpty());
        archiving = answer.filter(row -> !row[1].equals("off") && row[3].isEmpty() && HookScript.isOurs(row[2]))
                .isPresent();
        if (cargo.isReplaced()) {
            node.problems().clear("server");
            return;
        }
        if (answer.isEmpty()) {
            node.problems()
                    .raise(
                            "server",
                            Problem.critical(
                                    "postgres_down",
                                    "the primary's PostgreSQL is not running, or not yet writable",
                                    "start it, or fail over to a standby"));
            return;
        }
        cargo.position().note(Lsn.parse(answer.get()[0]));
        node.problems().set("server", archiving ? Optional.empty() : Optional.of(notArchiving(answer.get()[1])));
    }

    private Problem notArchiving(String mode) {
        String init = "`walferry init --pgdata " + server.pgdata() + " --home "
                + node.home().dir();
        return mode.equals("off")
                ? Problem.critical(
                        "archiving_off",
                        "archive_mode is off, so finished segments are not shipped",
                        "run " + init + " --restart`")
                : Problem.critical(
                        "archiving_off",
                        "PostgreSQL archives through another command or library",
                        "run " + init + " --force`");
    }

    /** SIGUSR1 only sets the archiver's latch; a reload would also apply whatever else was edited. */
    public void wakeArchiver() throws IOException, SQLException {
        Optional<String> pid = sql.ask("SELECT max(pid) FROM pg_stat_activity WHERE backend_type = 'archiver'");
        if (pid.isPresent() && pid.get().matches("[0-9]+")) {
            ShellCommand.run("kill -USR1 " + pid.get(), Map.of(), Duration.ofSeconds(5));
        }
    }

    /** Whether the timeline has no finished segment yet. */
    public boolean isTimelineNew() {
        return cargo.source()
                .history()
                .origin()
                .filter(fork ->
                        cargo.ready().completeBefore() <= node.segmentSize().numberOf(fork.at()))
                .isPresent();
    }

    /**
     * Until its first checkpoint a promoted server's control file names the old timeline, which misleads a rewind. And
     * the other standbys can follow only once the new timeline has a finished segment.
     */
    public void settleNewTimeline() throws IOException, SQLException {
        if (isTimelineNew() && !cargo.isReplaced() && server.takesConnections()) {
            try (Connection session = server.connect()) {
                session.setNetworkTimeout(Runnable::run, 0);
                Sql.execute(session, "SELECT pg_switch_wal()");
                Sql.execute(session, "CHECKPOINT");
            }
        }
    }
}
