package org.walferry.core.checkup;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.walferry.core.hook.HookScript;

/** What one server's settings must be, whatever the others have. */
final class ServerRules {
    private static final String CHECK = "settings";

    private final String member;
    private final ServerFacts server;
    private final List<Finding> findings = new ArrayList<>();

    private ServerRules(String member, ServerFacts server) {
        this.member = member;
        this.server = server;
    }

    static List<Finding> judge(String member, boolean isPrimary, Path homeDir, ServerFacts server) {
        return new ServerRules(member, server).judge(isPrimary, homeDir);
    }

    private List<Finding> judge(boolean isPrimary, Path homeDir) {
        String ours = isPrimary
                ? "run `walferry init --pgdata DIR --force` on " + member + ", and restart PostgreSQL if it says so"
                : "stop PostgreSQL on " + member + " and restart its agent, which writes the setting again";
        require(
                server.inRecovery() != isPrimary,
                isPrimary ? "the primary's server is in recovery" : "the standby's server is not in recovery",
                "see `walferry status` on " + member);
        // A standby needs these too, from the moment that it is promoted.
        require(!is("archive_mode", "off"), "archive_mode is off", ours);
        require(
                is("archive_command", HookScript.archiveCommand(homeDir)),
                "archive_command is no longer Walferry's",
                ours);
        require(is("archive_library", ""), "archive_library is set, and takes the place of archive_command", ours);
        require(!is("wal_level", "minimal"), "wal_level is minimal", "set wal_level = replica, and restart PostgreSQL");
        if (!isPrimary) {
            require(
                    is("restore_command", HookScript.restoreCommand(homeDir)),
                    "restore_command is no longer Walferry's",
                    ours);
            require(
                    is("recovery_prefetch", "off") || is("recovery_prefetch", ""),
                    "recovery_prefetch is not off, so the newest commits wait for the next segment",
                    ours);
            require(is("primary_conninfo", ""), "primary_conninfo is set, so WAL also arrives past the agent", ours);
            require(is("recovery_target_timeline", "latest"), "recovery_target_timeline is not latest", ours);
        }
        server.fileErrors()
                .forEach(error -> require(false, error, "correct that line: the server may not start with it"));

        advise(
                is("fsync", "on"),
                "fsync is off, so WAL may be shipped that a power cut then takes back",
                "set fsync = on");
        advise(
                is("full_page_writes", "on") && (is("wal_log_hints", "on") || is("data_checksums", "on")),
                "pg_rewind could not be used, so a rejoin would copy everything",
                "set full_page_writes = on and wal_log_hints = on, and restart PostgreSQL");
        List<String> waiting = server.settings().entrySet().stream()
                .filter(setting -> setting.getValue().awaitsRestart())
                .map(Map.Entry::getKey)
                .toList();
        advise(
                waiting.isEmpty(),
                "a change of " + String.join(", ", waiting) + " waits for a restart",
                "restart PostgreSQL");
        return findings.isEmpty()
                ? List.of(Finding.ok(
                        member, CHECK, isPrimary ? "archiving is set up" : "recovery and archiving are set up"))
                : findings;
    }

    private boolean is(String setting, String value) {
        return server.value(setting).equals(value);
    }

    private void require(boolean holds, String otherwise, String fix) {
        if (!holds) {
            findings.add(Finding.fault(member, CHECK, otherwise, fix));
        }
    }

    private void advise(boolean holds, String otherwise, String fix) {
        if (!holds) {
            findings.add(Finding.warning(member, CHECK, otherwise, fix));
        }
    }
}
