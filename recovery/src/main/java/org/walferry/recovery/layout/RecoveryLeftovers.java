package org.walferry.recovery.layout;

import java.io.IOException;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import org.slf4j.LoggerFactory;
import org.walferry.core.Failure;
import org.walferry.core.hook.HookScript;
import org.walferry.core.hook.LiveSocket;
import org.walferry.core.hook.RestoreLoop;
import org.walferry.core.postgres.AutoConf;
import org.walferry.core.postgres.PgServer;

/** Keeps the settings of a recovery from outliving it, since every copy of the server would inherit them. */
public final class RecoveryLeftovers {
    private static final Set<String> REMOVABLE = Set.of(
            "restore_command",
            "primary_conninfo",
            "primary_slot_name",
            "wal_receiver_create_temp_slot",
            "archive_cleanup_command",
            "recovery_end_command",
            "promote_trigger_file",
            "recovery_min_apply_delay",
            "recovery_prefetch",
            "wal_retrieve_retry_interval");

    /**
     * With PostgreSQL's defaults. These are read only at a start: once such a line is removed, a running server asks
     * for a restart at every reload. So it is written only where it overrides something, and then it stays.
     */
    private static final Map<String, String> FIXED_AT_START = Map.of(
            "hot_standby", "on",
            "recovery_target", "",
            "recovery_target_lsn", "",
            "recovery_target_name", "",
            "recovery_target_time", "",
            "recovery_target_xid", "",
            "recovery_target_timeline", "latest");

    private RecoveryLeftovers() {}

    /** Takes out of a standby's settings the defaults that would override nothing. */
    static void omitNeedless(PgServer server, Map<String, String> settings) throws IOException {
        Set<String> written = AutoConf.read(server.pgdata()).keySet();
        for (Map.Entry<String, String> usual : FIXED_AT_START.entrySet()) {
            if (!written.contains(usual.getKey()) && (server.isRunning() || isConfigured(server, usual))) {
                settings.remove(usual.getKey(), usual.getValue());
            }
        }
    }

    private static boolean isConfigured(PgServer server, Map.Entry<String, String> setting) throws IOException {
        try {
            return server.hasConfiguration()
                    && server.configured(setting.getKey()).equals(setting.getValue());
        } catch (Failure unreadable) {
            // Two recovery targets do that, and the overrides cure it.
            return false;
        }
    }

    /** For a server that has left recovery. {@code target} names the settings of its recovery target, if it had one. */
    public static void remove(Path pgdata, Set<String> target) throws IOException {
        Set<String> names = new HashSet<>(REMOVABLE);
        names.addAll(target);
        AutoConf.update(pgdata, Map.of(), names);
        RestoreLoop.unmarkStandby(pgdata);
        LiveSocket.unlink(pgdata);
    }

    /** For a primary that an earlier release promoted. A copy takes the file, so no reload is needed. */
    public static void removeFromPrimary(PgServer server) throws IOException {
        if (!server.hasStandbySignal()
                && HookScript.isOurs(AutoConf.read(server.pgdata()).getOrDefault("restore_command", ""))) {
            try {
                remove(server.pgdata(), Set.of());
            } catch (IOException | Failure e) {
                // On a full disk the agent is needed more than ever.
                LoggerFactory.getLogger(RecoveryLeftovers.class)
                        .warn(
                                "could not remove the recovery settings: {}",
                                Failure.of(e).what());
            }
        }
    }
}
