package org.walferry.primary.server;

import java.io.IOException;
import java.sql.Connection;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.cluster.agent.Node;
import org.walferry.cluster.protocol.Event;
import org.walferry.core.Problem;
import org.walferry.core.checkup.ServerRules;
import org.walferry.core.hook.ArchiveCommand;
import org.walferry.core.hook.LastArchiveCommand;
import org.walferry.core.pgconfig.ServerSettings;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.ShellCommand;
import org.walferry.core.postgres.Sql;
import org.walferry.core.postgres.SqlProbe;
import org.walferry.core.wal.ControlFile;
import org.walferry.core.wal.Lsn;
import org.walferry.primary.ship.PrimaryContext;

/** Looks at the primary's server every second or two: how far it has written, and whether it still archives through us. */
public final class ServerWatch {
    private static final Logger LOG = LoggerFactory.getLogger(ServerWatch.class);
    private static final String LOOK = """
            SELECT CASE WHEN NOT pg_is_in_recovery() THEN concat_ws(' ', pg_current_wal_flush_lsn(), pg_backend_pid()) END""";

    private final PrimaryContext primary;
    private final Node node;
    private final PgServer server;
    private final SqlProbe sql;
    private final ChainedCommandWatch chained;
    private final ServerRules.Owner owner;
    private @Nullable ServerSettings judged;
    private String session = "";
    private String sessionAtLastWake = "";
    private volatile boolean archiving;

    public ServerWatch(PrimaryContext primary, SqlProbe sql) {
        this.primary = primary;
        this.node = primary.node();
        this.server = primary.server();
        this.sql = sql;
        chained = new ChainedCommandWatch(primary, sql);
        owner = new ServerRules.Owner(
                node.name(), true, node.home().dir(), node.settings().tail());
    }

    /** The segment from which a new standby will need WAL; zero while none could be shipped. */
    public long openSegment() {
        return primary.position()
                .current()
                .filter(written -> archiving)
                .map(written -> Math.max(
                        primary.ready().completeBefore(), node.segmentSize().numberOf(written)))
                .orElse(0L);
    }

    /** The operator may have taken the primary onto a new timeline without us. */
    public void followTimeline() throws IOException {
        ControlFile control = primary.pgWal().control();
        int timeline = control.newestTimeline();
        if (!primary.isReplaced()
                && control.state() == ControlFile.State.PRODUCTION
                && timeline > node.roles().roster().timeline()) {
            primary.ledger().enter(timeline);
            node.roles().report(new Event.TimelineAdvanced(timeline));
        }
    }

    /** @param settings empty while the server takes no connections */
    public void look(Optional<ServerSettings> settings) throws IOException, SQLException {
        Optional<String> answer =
                settings.isEmpty() ? Optional.empty() : sql.ask(LOOK).filter(row -> !row.isEmpty());
        if (primary.isReplaced() || answer.isEmpty()) {
            archiving = false;
            judged = null;
            List.of("settings", "chained").forEach(node.problems()::clear);
            node.problems()
                    .setIf(
                            "server",
                            !primary.isReplaced() && !node.roles().state().isFenced(),
                            this::notWritable);
            return;
        }
        String[] row = answer.get().split(" ", -1);
        primary.position().note(Lsn.parse(row[0]));
        if (!settings.orElseThrow().equals(judged)) {
            judge(settings.orElseThrow());
        }
        node.problems().set("chained", chained.look());
        session = row[1];
    }

    /** Besides an operator, the agent leaves such a signal if it could not store the news of a successor. */
    private Problem notWritable() {
        if (server.hasStandbySignal() && !node.roles().state().isDownOnPurpose()) {
            return Problem.critical(
                    "primary_in_recovery",
                    "this node is the primary as far as it knows, but its data directory has a standby.signal",
                    "if another member was promoted, start its agent and run `walferry rejoin` here; otherwise have"
                            + " PostgreSQL running, and run `SELECT pg_promote()`");
        }
        return Problem.critical(
                "postgres_down",
                "the primary's PostgreSQL is not running, or not yet writable",
                "start it, or fail over to a standby");
    }

    /**
     * A checkpointer that fell asleep before the server accepted writes ignores {@code archive_timeout} for a whole
     * {@code checkpoint_timeout}. Every new checkpointer comes with a new session of ours.
     */
    public void wakeNewCheckpointer() throws IOException, SQLException {
        if (!session.equals(sessionAtLastWake)) {
            wake("checkpointer");
            sessionAtLastWake = session;
        }
    }

    private void judge(ServerSettings settings) {
        ArchiveCommand command = new ArchiveCommand(settings.value("archive_command"));
        boolean callsHook = command.kind(owner.homeDir()) != ArchiveCommand.Kind.WITHOUT_HOOK;
        archiving = callsHook && !settings.is("archive_mode", "off") && settings.is("archive_library", "");
        node.problems().set("server", ServerRules.notArchiving(owner, settings));
        node.problems().set("settings", ServerRules.overridden(owner, settings));
        if (callsHook) {
            try {
                LastArchiveCommand.note(owner.homeDir(), command);
            } catch (IOException e) {
                // A full disk must not keep the agent from its server. The next look tries again.
                LOG.debug("could not note archive_command", e);
                return;
            }
        }
        judged = settings;
    }

    public void wakeArchiver() throws IOException, SQLException {
        wake("archiver");
    }

    /** SIGUSR1 only sets the process's latch; a reload would also apply whatever else was edited. */
    private void wake(String backendType) throws IOException, SQLException {
        Optional<String> pid = sql.ask("SELECT max(pid) FROM pg_stat_activity WHERE backend_type = ?", backendType);
        if (pid.isPresent() && pid.get().matches("[0-9]+")) {
            ShellCommand.run("kill -USR1 " + pid.get(), Map.of(), Duration.ofSeconds(5));
        }
    }

    /** Whether the timeline has no finished segment yet. */
    public boolean isTimelineNew() {
        return primary.source()
                .history()
                .origin()
                .filter(fork ->
                        primary.ready().completeBefore() <= node.segmentSize().numberOf(fork.at()))
                .isPresent();
    }

    /**
     * Until its first checkpoint a promoted server's control file names the old timeline, which misleads a rewind. And
     * the other standbys can follow only once the new timeline has a finished segment.
     */
    public void settleNewTimeline() throws IOException, SQLException {
        if (isTimelineNew() && !primary.isReplaced() && server.takesConnections()) {
            try (Connection session = server.connect()) {
                session.setNetworkTimeout(Runnable::run, 0);
                Sql.execute(session, "SELECT pg_switch_wal()");
                Sql.execute(session, "CHECKPOINT");
            }
        }
    }
}
