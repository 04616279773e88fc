package org.walferry.core.checkup;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Collectors;
import org.walferry.core.Problem;
import org.walferry.core.checkup.Finding.Verdict;
import org.walferry.core.hook.ArchiveCommand;
import org.walferry.core.hook.HookScript;
import org.walferry.core.hook.LiveSocket;
import org.walferry.core.pgconfig.ServerSettings;
import org.walferry.core.postgres.ShellCommand;
import org.walferry.core.postgres.StandbyNames;
import org.walferry.core.settings.TailMode;

/** What one server's settings must be, whatever the others have. {@code status} shows those that a promise rests on. */
public final class ServerRules {
    public static final String OVERRIDDEN = "setting_overridden";
    private static final String CHECK = "settings";

    /** The member whose server is judged. */
    public record Owner(String name, boolean isPrimary, Path homeDir, TailMode tail) {}

    private final Owner owner;
    private final ServerSettings settings;
    private final List<Finding> findings = new ArrayList<>();

    private ServerRules(Owner owner, ServerSettings settings) {
        this.owner = owner;
        this.settings = settings;
    }

    public static List<Finding> judge(Owner owner, ServerFacts server) {
        ServerRules rules = new ServerRules(owner, server.inForce());
        if (server.inRecovery() == owner.isPrimary) {
            rules.add(
                    Verdict.FAULT,
                    owner.isPrimary ? "the primary's server is in recovery" : "the standby's server is not in recovery",
                    "see `walferry status` on " + owner.name);
        }
        // A standby needs these too, from the moment that it is promoted.
        rules.archiving();
        rules.recovery();
        rules.durability();
        server.fileErrors()
                .forEach(error ->
                        rules.add(Verdict.FAULT, error, "correct that line: the server may not start with it"));
        rules.advice();
        return rules.findings.isEmpty()
                ? List.of(Finding.ok(
                        owner.name,
                        CHECK,
                        owner.isPrimary ? "archiving is set up" : "recovery and archiving are set up"))
                : rules.findings;
    }

    /** Why a primary's finished segments do not go through the hook, or may be recycled without its word. */
    public static Optional<Problem> notArchiving(Owner owner, ServerSettings settings) {
        ServerRules rules = new ServerRules(owner, settings);
        rules.archiving();
        return rules.findings.stream()
                .findFirst()
                .map(finding -> Problem.critical("archiving_off", finding.message(), String.valueOf(finding.fix())));
    }

    /** The other settings that a promise rests on, apart from those of {@link SyncRules}. */
    public static Optional<Problem> overridden(Owner owner, ServerSettings settings) {
        ServerRules rules = new ServerRules(owner, settings);
        if (!owner.isPrimary) {
            rules.archiving();
        }
        rules.recovery();
        rules.durability();
        if (rules.findings.isEmpty()) {
            return Optional.empty();
        }
        return Optional.of(new Problem(
                OVERRIDDEN,
                owner.isPrimary || rules.restoresThroughHook() ? Problem.Severity.WARNING : Problem.Severity.CRITICAL,
                rules.findings.stream().map(Finding::message).collect(Collectors.joining("; ")),
                rules.findings.stream().map(Finding::fix).distinct().collect(Collectors.joining("; "))));
    }

    private void archiving() {
        requireOurs("archive_mode", !settings.is("archive_mode", "off"), "is off", "--restart`");
        requireOurs(
                "archive_library",
                settings.is("archive_library", ""),
                "takes the place of archive_command",
                "--chain --force`, which turns that library off");
        ArchiveCommand.Kind kind = archiveCommand().kind(owner.homeDir);
        requireOurs(
                "archive_command",
                kind != ArchiveCommand.Kind.WITHOUT_HOOK,
                "is no longer Walferry's",
                "--chain` to run the hook beside the command that is there, or with --force to replace it");
        requireOurs(
                "archive_command",
                kind != ArchiveCommand.Kind.UNSOUND,
                "may succeed though Walferry's hook has not, and PostgreSQL would then recycle WAL that no standby has",
                "--chain`, which joins the two commands safely");
        requireOurs("wal_level", !settings.is("wal_level", "minimal"), "is minimal", "--restart`");
    }

    private void recovery() {
        if (owner.isPrimary) {
            return;
        }
        requireOurs("restore_command", restoresThroughHook(), "is no longer Walferry's", "");
        requireOurs(
                "recovery_prefetch",
                settings.is("recovery_prefetch", "off") || settings.is("recovery_prefetch", ""),
                "is not off, so the newest commits wait for the next segment",
                "");
        requireOurs(
                "primary_conninfo",
                settings.is("primary_conninfo", "") || settings.is("primary_conninfo", LiveSocket.CONNINFO),
                "makes WAL also arrive past the agent",
                "");
        requireOurs("recovery_target_timeline", settings.is("recovery_target_timeline", "latest"), "is not latest", "");
        requireOurs(
                "recovery_end_command", settings.is("recovery_end_command", ""), "may delay or end a promotion", "");
        requireOurs("promote_trigger_file", settings.is("promote_trigger_file", ""), "promotes past the agent", "");
        // The agent changes these as it goes, such as to lift a delay for a promotion.
        for (String name : List.of(
                "recovery_min_apply_delay",
                "recovery_target",
                "recovery_target_action",
                "recovery_target_inclusive",
                "recovery_target_lsn",
                "recovery_target_name",
                "recovery_target_time",
                "recovery_target_xid")) {
            requireOurs(name, !settings.isOnCommandLine(name), "cannot be changed by the agent", "");
        }
    }

    private void durability() {
        if (!settings.is("fsync", "on")) {
            add(
                    Verdict.WARNING,
                    "fsync is off" + settings.where("fsync") + ", so a power cut can take back what was confirmed",
                    settings.howToSet("fsync", "on"));
        }
        if (owner.tail == TailMode.OFF && settings.is("archive_timeout", "0")) {
            add(
                    Verdict.WARNING,
                    "archive_timeout is 0" + settings.where("archive_timeout")
                            + ", so with tail = off nothing bounds the age of what a failover loses",
                    settings.howToSet("archive_timeout", "60s"));
        }
    }

    private void advice() {
        SyncRules.foreignStandbys(settings)
                .ifPresent(names -> add(
                        Verdict.WARNING,
                        names + ", so " + (owner.isPrimary ? "" : "after a promotion ") + "commits on " + owner.name
                                + " hang unless that standby streams from it",
                        "plan to point that standby at each new primary; or on " + owner.name + " "
                                + settings.howToSet(StandbyNames.SETTING, "")));
        if (archiveCommand().sticksAfterAFailure()) {
            add(
                    Verdict.WARNING,
                    "archive_command refuses a file that it has copied before, and then calls the hook; so it fails"
                            + " for ever once the hook has failed",
                    ours("--chain`, which puts the hook first"));
        }
        if (!settings.is("full_page_writes", "on")
                || !(settings.is("wal_log_hints", "on") || settings.is("data_checksums", "on"))) {
            String off = settings.is("full_page_writes", "on") ? "wal_log_hints" : "full_page_writes";
            add(
                    Verdict.WARNING,
                    off + " is off" + settings.where(off)
                            + ", so pg_rewind could not be used, and a rejoin would copy everything",
                    "set full_page_writes = on and wal_log_hints = on, and restart PostgreSQL");
        }
        List<String> waiting = settings.byName().entrySet().stream()
                .filter(setting -> setting.getValue().awaitsRestart())
                .map(Map.Entry::getKey)
                // A promotion removes its target, which means nothing to a primary.
                .filter(name -> !(owner.isPrimary && name.startsWith("recovery_target")))
                .toList();
        if (!waiting.isEmpty()) {
            add(
                    Verdict.WARNING,
                    "a change of " + String.join(", ", waiting) + " waits for a restart",
                    "restart PostgreSQL");
        }
    }

    private boolean restoresThroughHook() {
        return HookScript.isRestoreCommand(settings.value("restore_command"), owner.homeDir);
    }

    private ArchiveCommand archiveCommand() {
        return new ArchiveCommand(settings.value("archive_command"));
    }

    /** For a setting that {@code init} writes on a primary, and the agent on a standby. */
    private void requireOurs(String name, boolean holds, String otherwise, String initOptions) {
        if (!holds) {
            add(
                    Verdict.FAULT,
                    name + " " + otherwise + settings.where(name),
                    settings.isOnCommandLine(name) ? ServerSettings.withoutOption(name) : ours(initOptions));
        }
    }

    private String ours(String initOptions) {
        return owner.isPrimary
                ? "on %s run `walferry init --pgdata %s --home %s %s"
                        .formatted(
                                owner.name,
                                ShellCommand.quote(settings.value("data_directory")),
                                ShellCommand.quote(owner.homeDir.toString()),
                                initOptions)
                : "stop PostgreSQL on " + owner.name + " and restart its agent, which writes the setting again";
    }

    private void add(Verdict verdict, String message, String fix) {
        findings.add(new Finding(owner.name, CHECK, verdict, message, fix));
    }
}
