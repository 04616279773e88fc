package org.walferry.recovery.drill;

import java.io.IOException;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.walferry.core.Failure;
import org.walferry.core.hook.HookScript;
import org.walferry.core.postgres.AutoConf;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.Sql;
import org.walferry.core.postgres.StandbyNames;
import org.walferry.core.wal.ControlFile;
import org.walferry.recovery.layout.TrialStart;

/**
 * Looks at what a drill's copy hides. That runs sealed, and with the backup's configuration; a failover promotes the
 * standby's server, with the configuration that it has now.
 */
final class RealConfiguration {
    private static final String WRITTEN_AGAIN = "restart the agent, which writes the setting again";

    private final PgServer server;
    private final Consumer<DrillReport.Warning> warnings;

    RealConfiguration(PgServer server, Consumer<DrillReport.Warning> warnings) {
        this.server = server;
        this.warnings = warnings;
    }

    /**
     * Throws what would stop this standby's failover, now or after its next restart, and warns of the rest.
     *
     * @param primaryAddresses the {@code listen_addresses} of the backup's source
     */
    String examineStandby(Path homeDir, Path scratch, String primaryAddresses) throws IOException {
        warnAboutCommits();
        warnAboutClients(primaryAddresses);
        warnAboutArchiving();
        List<String> obstacles = new ArrayList<>(HostResources.lackingFor(server));
        TrialStart.refusal(server, scratch).ifPresent(obstacles::add);
        if (!obstacles.isEmpty()) {
            throw new Failure(
                    "this standby's PostgreSQL " + (server.isRunning() ? "would not start again: " : "cannot start: ")
                            + String.join("; ", obstacles),
                    "give this host what it lacks, or correct " + files());
        }
        requireRecoveryThroughTheAgent(homeDir);
        return "this standby's own, in " + server.configured("config_file") + ", lets PostgreSQL start";
    }

    /** What this server's sessions load, for the copy to try. None if its configuration cannot be read. */
    static Map<String, String> loginSettingsOf(PgServer standby) {
        Map<String, String> settings = new HashMap<>();
        try {
            for (String name :
                    List.of("session_preload_libraries", "local_preload_libraries", "dynamic_library_path")) {
                settings.put(name, standby.configured(name));
            }
            return settings;
        } catch (IOException | Failure reportedByItsOwnStep) {
            return Map.of();
        }
    }

    /** With no standby's server here, the way to a new primary is a restore, which has the backup's configuration. */
    void examineBackup(Path scratch) throws IOException {
        TrialStart.refusal(server, scratch)
                .ifPresent(why -> warn(
                        "after `walferry restore --as-primary` on this host, PostgreSQL would not start: " + why,
                        "give this host what it lacks, or correct the primary's configuration and take a new backup"));
    }

    private void warnAboutCommits() throws IOException {
        String names = server.configured(StandbyNames.SETTING);
        if (!names.isBlank() && !StandbyNames.isOnlyTheAgent(names)) {
            warn(
                    "%s is '%s' here, so after a failover every commit waits until such a standby has connected"
                            .formatted(StandbyNames.SETTING, names),
                    "unless that standby will follow this host, " + howToSet(StandbyNames.SETTING, ""));
        }
        if (server.configured("default_transaction_read_only").equals("on")) {
            warn(
                    "default_transaction_read_only is on here, so after a failover clients cannot write",
                    howToSet("default_transaction_read_only", "off"));
        }
    }

    private void warnAboutClients(String primaryAddresses) throws IOException {
        String addresses = server.configured("listen_addresses");
        if (reachesOut(primaryAddresses) && !reachesOut(addresses)) {
            warn(
                    "listen_addresses is '%s' here and was '%s' on the primary, so after a failover no other host can connect"
                            .formatted(addresses, primaryAddresses),
                    "set listen_addresses in " + files() + ", and restart PostgreSQL");
        }
        String port = server.configured("port");
        if (Integer.parseInt(port) != server.spec().port()) {
            warn(
                    "port is " + port + " in the configuration, and "
                            + server.spec().port() + " for the agent",
                    WRITTEN_AGAIN);
        }
        if (server.takesConnections()) {
            // The copy trusts everybody.
            try (Connection session = server.connect()) {
                Sql.execute(session, "select");
            } catch (Failure | SQLException e) {
                Failure refusal = Failure.of(e);
                warn(
                        "the agent, which needs a session to ship after a failover, has none: " + refusal.what(),
                        refusal.fix());
            }
        }
    }

    private void warnAboutArchiving() throws IOException {
        boolean hasLibrary = ControlFile.read(server.pgdata()).facts().major() >= 15
                && !server.configured("archive_library").isEmpty();
        // The command is not quoted, since another tool's may hold a secret.
        if (server.configured("archive_mode").equals("off")
                || hasLibrary
                || !HookScript.isOurs(server.configured("archive_command"))) {
            warn(
                    "archive_mode, archive_command or archive_library is no longer Walferry's here, so after a failover WAL would not be archived",
                    "take it off the server's command line if it is there; stop PostgreSQL, and " + WRITTEN_AGAIN);
        }
    }

    private void requireRecoveryThroughTheAgent(Path homeDir) throws IOException {
        if (!HookScript.isOurs(server.configured("restore_command"))) {
            throw new Failure(
                    "this standby's restore_command is no longer that of " + homeDir
                            + ", so a failover would not get the WAL",
                    WRITTEN_AGAIN);
        }
        for (String name : List.of(
                "recovery_end_command",
                "recovery_target",
                "recovery_target_lsn",
                "recovery_target_name",
                "recovery_target_time",
                "recovery_target_xid")) {
            if (!server.configured(name).isEmpty()) {
                warn(
                        name + " is set here, which can stop a failover or end it early",
                        "remove it from " + files() + ", and restart PostgreSQL");
            }
        }
    }

    private static boolean reachesOut(String addresses) {
        return HostResources.unquotedItems(addresses).stream()
                .anyMatch(address -> !address.matches("(?i)localhost|127\\..*|::1"));
    }

    private String files() throws IOException {
        return server.configured("config_file") + " or " + server.pgdata().resolve(AutoConf.FILE);
    }

    /** Not by ALTER SYSTEM, which may be forbidden, and needs the server to run. */
    private String howToSet(String name, String value) {
        return "add the line `%s = '%s'` to %s, and reload PostgreSQL; if its command line sets that, restart it without"
                .formatted(name, value, server.pgdata().resolve(AutoConf.FILE));
    }

    private void warn(String message, String fix) {
        warnings.accept(new DrillReport.Warning(message, fix));
    }
}
