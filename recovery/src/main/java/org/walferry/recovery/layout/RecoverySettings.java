package org.walferry.recovery.layout;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.walferry.core.Failure;
import org.walferry.core.disk.Durable;
import org.walferry.core.home.Home;
import org.walferry.core.hook.ArchiveCommand;
import org.walferry.core.hook.HookScript;
import org.walferry.core.hook.LastArchiveCommand;
import org.walferry.core.hook.LiveSocket;
import org.walferry.core.hook.RestoreLoop;
import org.walferry.core.postgres.AutoConf;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.StandbyNames;
import org.walferry.core.settings.ReplayMode;
import org.walferry.core.wal.ControlFile;

/**
 * The settings and signal files that put a data directory into recovery. They go into
 * postgresql.auto.conf, which wins over any other file, wherever that is kept.
 */
public final class RecoverySettings {
    /** Blanked rather than removed, since another file may set them. */
    private static final List<String> FROM_AN_EARLIER_LIFE = List.of(
            "primary_conninfo",
            "primary_slot_name",
            "archive_cleanup_command",
            "recovery_end_command",
            "recovery_target",
            "recovery_target_lsn",
            "recovery_target_name",
            "recovery_target_time",
            "recovery_target_xid");

    private static final List<String> STALE_SIGNALS = List.of("recovery.signal", "recovery.conf", "promote");

    private RecoverySettings() {}

    /** Makes a seeded, adopted or former primary's directory this node's standby. Idempotent. */
    public static void prepareStandby(PgServer server, Home home) throws IOException {
        Path pgdata = server.pgdata();
        dropSourcesLock(pgdata);
        if (!server.hasConfiguration() && home.settings().pgStartCommand().isEmpty()) {
            throw new Failure(
                    pgdata + " has no postgresql.conf",
                    "copy postgresql.conf and pg_hba.conf into it, set pg_start_command, or join with an empty directory");
        }
        Map<String, String> settings = forReplay(server, home.dir());
        ArchiveCommand archiving = archiveCommand(server, home);
        if (archiving.hasHookAndMore()) {
            LastArchiveCommand.note(home.dir(), archiving);
        } else {
            LastArchiveCommand.forget(home.dir());
        }
        settings.putAll(asOwnServer(server, archiving));
        settings.put("recovery_min_apply_delay", home.settings().applyDelay().toMillis() + "ms");
        if (home.settings().replay() == ReplayMode.LIVE) {
            settings.put("primary_conninfo", LiveSocket.CONNINFO);
            settings.put("wal_receiver_create_temp_slot", "off");
        }
        RecoveryLeftovers.omitNeedless(server, settings);
        ReadOnlySettings.releaseWal(pgdata);
        RestoreLoop.markStandby(pgdata);
        if (server.isRunning()) {
            // It may be opening at this moment, and must not get its standby.signal back.
            AutoConf.update(pgdata, settings, Set.of());
        } else {
            enterRecovery(pgdata, settings);
        }
    }

    /** What any recovery through the hook in {@code hookHome} needs. The map may be changed. */
    public static Map<String, String> forReplay(PgServer server, Path hookHome) throws IOException {
        int major = ControlFile.read(server.pgdata()).facts().major();
        Map<String, String> settings = new LinkedHashMap<>();
        FROM_AN_EARLIER_LIFE.forEach(name -> settings.put(name, ""));
        settings.put("port", Integer.toString(server.spec().port()));
        settings.put("hot_standby", "on");
        settings.put("restore_command", HookScript.restoreCommand(hookHome));
        settings.put("recovery_target_timeline", "latest");
        settings.put("recovery_min_apply_delay", "0");
        settings.put("wal_retrieve_retry_interval", "100ms");
        if (major >= 15) {
            // Reading ahead would block on the next segment while records still wait to be applied.
            settings.put("recovery_prefetch", "off");
            settings.put("archive_library", "");
        }
        if (major <= 15) {
            settings.put("promote_trigger_file", "");
        }
        return settings;
    }

    /** What a copy needs to be this node's primary one day: its port, its archiving, and commits that do not hang. */
    public static Map<String, String> asOwnServer(PgServer server, Home home) throws IOException {
        // What is chained now counts, and not what was when the backup was taken.
        Optional<ArchiveCommand> last = LastArchiveCommand.read(home.dir());
        return asOwnServer(server, last.isPresent() ? last.get().movedTo(home.dir()) : archiveCommand(server, home));
    }

    private static Map<String, String> asOwnServer(PgServer server, ArchiveCommand archiving) throws IOException {
        Map<String, String> settings = new LinkedHashMap<>();
        settings.put("port", Integer.toString(server.spec().port()));
        settings.put("archive_mode", "on");
        settings.put("archive_command", archiving.text());
        String standbyNames = server.hasConfiguration()
                ? server.configured(StandbyNames.SETTING)
                : AutoConf.read(server.pgdata()).getOrDefault(StandbyNames.SETTING, "");
        if (StandbyNames.isOnlyTheAgent(standbyNames)) {
            settings.put(StandbyNames.SETTING, "");
        }
        return settings;
    }

    /** This home's hook, and whatever ran beside the hook before. A command with no hook was never meant to. */
    private static ArchiveCommand archiveCommand(PgServer server, Home home) throws IOException {
        String text = AutoConf.read(server.pgdata()).get("archive_command");
        if (text == null) {
            text = server.hasConfiguration() ? server.configured("archive_command") : "";
        }
        ArchiveCommand found = new ArchiveCommand(text);
        // A copy of the primary that takes the place of a lost directory must not undo what this node had chained.
        if (Files.exists(server.pgdata().resolve("backup_label"))
                && found.kind(home.dir()) != ArchiveCommand.Kind.CHAINED) {
            found = LastArchiveCommand.read(home.dir())
                    .filter(ArchiveCommand::hasHookAndMore)
                    .orElse(found);
        }
        return (found.hasAHook() ? found : new ArchiveCommand("")).movedTo(home.dir());
    }

    /** Writes the settings, and leaves standby.signal as the only signal. */
    public static void enterRecovery(Path pgdata, Map<String, String> settings) throws IOException {
        // First, so that a crash half-way cannot leave a directory that starts as a primary.
        PgServer.writeStandbySignal(pgdata);
        AutoConf.update(pgdata, settings, Set.of());
        for (String signal : STALE_SIGNALS) {
            Durable.delete(pgdata.resolve(signal));
        }
    }

    /**
     * Raises the limits that a hot standby must have at least as high as the primary's, which
     * pg_control tells. True if any was too low; the caller then restarts the server.
     */
    public static boolean raiseLimits(PgServer server) throws IOException {
        boolean raised = false;
        for (Map.Entry<String, Integer> limit :
                ControlFile.read(server.pgdata()).limits().entrySet()) {
            raised |= raiseLimit(server, limit.getKey(), limit.getValue()) < limit.getValue();
        }
        return raised;
    }

    /** Raises one setting if it is too low, and returns what it was. */
    static int raiseLimit(PgServer server, String name, int needed) throws IOException {
        int configured = Integer.parseInt(server.configured(name));
        if (configured < needed) {
            AutoConf.update(server.pgdata(), Map.of(name, Integer.toString(needed)), Set.of());
            if (Integer.parseInt(server.configured(name)) != needed) {
                throw new Failure(
                        "replay needs %s = %d, and this server's command line sets it lower".formatted(name, needed),
                        "start the server without that option");
            }
        }
        return configured;
    }

    /** A copy made with cp holds the source's lock file, which would keep it from starting. */
    private static void dropSourcesLock(Path pgdata) throws IOException {
        Path lock = pgdata.resolve("postmaster.pid");
        if (Files.exists(lock)) {
            List<String> lines =
                    new String(Files.readAllBytes(lock), UTF_8).lines().toList();
            if (lines.size() > 1 && !isSame(lines.get(1), pgdata) && !OtherServers.runsIn(pgdata)) {
                Durable.delete(lock);
            }
        }
    }

    private static boolean isSame(String path, Path pgdata) throws IOException {
        return Files.exists(Path.of(path)) && Files.isSameFile(Path.of(path), pgdata);
    }
}
