package org.walferry.recovery.restore;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import org.walferry.core.Failure;
import org.walferry.core.Polling;
import org.walferry.core.disk.Durable;
import org.walferry.core.postgres.AutoConf;
import org.walferry.core.postgres.LogEnd;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.wal.ControlFile;
import org.walferry.core.wal.ControlFile.State;
import org.walferry.recovery.layout.RecoveringCopy;
import org.walferry.recovery.layout.RecoverySettings;
import org.walferry.recovery.layout.RisingLimits;
import org.walferry.recovery.plan.RestorePlan;
import org.walferry.recovery.restore.RestoreRequest.Action;
import org.walferry.recovery.target.Target;

/**
 * Runs PostgreSQL on a laid-out copy until it has reached its target and done its action. It never
 * logs in, so it works whatever the copy's pg_hba.conf says.
 */
final class Recovery {
    private static final String SHUT_DOWN = "shutdown at recovery target";
    private static final String PAUSED = "pausing at the end of recovery";

    private final PgServer server;
    private final RisingLimits limits;
    private final Path pgdata;
    private final RestorePlan.Stop stop;
    private final Action action;

    Recovery(PgServer server, RisingLimits limits, RestorePlan.Stop stop, Action action) {
        this.server = server;
        this.limits = limits;
        this.pgdata = server.pgdata();
        this.stop = stop;
        this.action = action;
    }

    void run(WalFeed feed, Map<String, String> seal) throws IOException, InterruptedException {
        Path scratch = Files.createDirectories(pgdata.resolve("walferry-restore"));
        configure(scratch, seal);
        if (stop.target() != null || action != Action.SHUTDOWN) {
            try (RecoveringCopy copy = new RecoveringCopy(server, limits, scratch, feed)) {
                copy.guardEndOfWal();
                limits.launch();
                // It may stop because it was told to, so what it did is checked either way.
                copy.await(Polling.WITHOUT_LIMIT, feed::requireNoFailure, this::isAtTarget);
            }
            requireActionDone();
        }
        if (action != Action.PROMOTE) {
            leaveReadyToResume();
        }
        Durable.deleteTree(scratch);
    }

    private void configure(Path scratch, Map<String, String> seal) throws IOException {
        Map<String, String> settings = RecoverySettings.forReplay(server, scratch);
        settings.putAll(seal);
        settings.put("recovery_target_timeline", Integer.toString(stop.timeline()));
        settings.put("recovery_target_action", action.name().toLowerCase(Locale.ROOT));
        // Without hot standby replay is quicker.
        settings.put("hot_standby", action == Action.PAUSE ? "on" : "off");
        if (action == Action.PROMOTE) {
            // Restarting itself in the last moment of recovery, it would open on the old timeline.
            settings.put("restart_after_crash", "off");
        } else {
            // Only the log tells that the target, and not something else, made it pause or stop.
            settings.put("lc_messages", "C");
            settings.put("log_min_messages", "warning");
        }
        AutoConf.update(pgdata, settings, Set.of());
        Target target = stop.target();
        if (target != null) {
            AutoConf.update(pgdata, target.settings(), Set.of());
        }
        if (target == null && action != Action.PROMOTE) {
            // With no target to stop at, only a standby waits at the end of the WAL.
            PgServer.writeStandbySignal(pgdata);
        } else {
            Durable.replace(pgdata.resolve("recovery.signal"), new byte[0]);
        }
    }

    private boolean isAtTarget() throws IOException {
        return server.takesConnections()
                && (action != Action.PAUSE || stop.target() == null || state() == State.PRODUCTION || logSays(PAUSED));
    }

    private void requireActionDone() throws IOException {
        if (action == Action.SHUTDOWN && state() == State.SHUT_DOWN_IN_RECOVERY && logSays(SHUT_DOWN)) {
            return;
        }
        // If it has stopped, this quotes the end of its log.
        server.awaitConnections(Duration.ZERO);
        if (action == Action.PAUSE && state() == State.PRODUCTION) {
            throw new Failure(
                    "PostgreSQL reached the target before it could take queries, and so could not pause",
                    "use `--action promote`, or a later target");
        }
    }

    /** From here on it needs only its own pg_wal, and waits at the target until it is told to open. */
    private void leaveReadyToResume() throws IOException {
        AutoConf.update(
                pgdata,
                Map.of("restore_command", "false", "recovery_target_action", "pause", "hot_standby", "on"),
                Set.of("lc_messages", "log_min_messages", "wal_retrieve_retry_interval"));
        if (action == Action.PAUSE) {
            server.reload();
            return;
        }

        PgServer.writeStandbySignal(pgdata);
        Durable.delete(pgdata.resolve("recovery.signal"));
    }

    private State state() throws IOException {
        return ControlFile.read(pgdata).state();
    }

    private boolean logSays(String words) throws IOException {
        return LogEnd.of(server.logFile(), 0).contains(words);
    }
}
