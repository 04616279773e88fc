package org.walferry.recovery.layout;

import java.io.IOException;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.StandbyNames;
import org.walferry.core.wal.ControlFile;

/**
 * The settings that keep a side copy from acting as the server it came from.
 *
 * @param droppedLibraries preloaded libraries that are left out, since they may start jobs
 */
public record Seal(Map<String, String> settings, List<String> droppedLibraries) {
    /** Libraries that start no job that reaches out, or none once the settings below are made. */
    private static final Set<String> QUIET_LIBRARIES = Set.of(
            "auth_delay",
            "auto_explain",
            "passwordcheck",
            "pg_hint_plan",
            "pg_prewarm",
            "pg_stat_kcache",
            "pg_stat_statements",
            "pgaudit",
            "plpgsql",
            "timescaledb",
            "vector");

    /** For a laid-out copy that is not running. */
    public static Seal of(PgServer copy) throws IOException {
        Map<String, String> settings = new LinkedHashMap<>();
        settings.put("archive_mode", "off");
        settings.put("archive_command", "");
        settings.put("primary_conninfo", "");
        settings.put(StandbyNames.SETTING, "");
        settings.put("max_logical_replication_workers", "0");
        settings.put("logging_collector", "off");
        settings.put("log_destination", "stderr");
        int major = ControlFile.read(copy.pgdata()).facts().major();
        if (major < 15) {
            settings.put("stats_temp_directory", "pg_stat_tmp");
        } else {
            settings.put("archive_library", "");
        }

        List<String> libraries = Stream.of(
                        copy.configured("shared_preload_libraries").split(","))
                .map(String::strip)
                .filter(it -> !it.isEmpty())
                .toList();
        List<String> kept = libraries.stream()
                .filter(it -> QUIET_LIBRARIES.contains(bare(it)))
                .toList();
        settings.put("shared_preload_libraries", String.join(", ", kept));
        if (kept.stream().anyMatch(it -> bare(it).equals("timescaledb"))) {
            settings.put("timescaledb.max_background_workers", "0");
        }
        return new Seal(
                settings, libraries.stream().filter(it -> !kept.contains(it)).toList());
    }

    /** No TCP port, and a socket in the data directory that only its owner can use. */
    public static Map<String, String> unreachable() {
        return Map.of(
                "listen_addresses",
                "",
                "unix_socket_directories",
                ".",
                "unix_socket_permissions",
                "0700",
                "ssl",
                "off");
    }

    private static String bare(String library) {
        return library.replaceAll("\"|.*/|\\.so\\b", "");
    }
}
