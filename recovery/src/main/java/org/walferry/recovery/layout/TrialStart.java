package org.walferry.recovery.layout;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.walferry.core.Polling;
import org.walferry.core.disk.Durable;
import org.walferry.core.postgres.AutoConf;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.RecordedCommand;
import org.walferry.core.postgres.ShellCommand;
import org.walferry.core.wal.ControlFile;

/**
 * Finds out whether a server's configuration would let it start, while the server itself may be running. A postmaster
 * is started with that configuration in a directory that has no data and no WAL. It checks the settings, loads the
 * libraries, the TLS files and pg_hba.conf, and then stops for want of WAL. It takes no port and runs no job.
 */
public final class TrialStart {
    private static final Duration LIMIT = Duration.ofMinutes(2);
    private static final String CAME_AS_FAR_AS_RECOVERY = "required WAL directory";
    private static final int QUOTED_LINES = 4;
    private static final String PASSPHRASE = "ssl_passphrase_command";

    /** Relative to the data directory, so they are made absolute. */
    private static final List<String> FILES = List.of(
            "config_file",
            "hba_file",
            "ident_file",
            "ssl_cert_file",
            "ssl_key_file",
            "ssl_ca_file",
            "ssl_crl_file",
            "ssl_crl_dir",
            "ssl_dh_params_file");

    /** What it would fight over with the real server, and what decides whether its words can be read. */
    private static final List<String> APART = List.of(
            "listen_addresses=",
            "unix_socket_directories=.",
            "unix_socket_permissions=0700",
            "external_pid_file=trial.pid",
            "shared_buffers=16MB",
            "huge_pages=off",
            "max_worker_processes=0",
            "logging_collector=off",
            "log_destination=stderr",
            "log_min_messages=warning",
            "log_error_verbosity=default",
            "log_line_prefix=",
            "lc_messages=C");

    private TrialStart() {}

    /** What PostgreSQL says against the configuration, if anything. {@code scratch} is made, and removed again. */
    public static Optional<String> refusal(PgServer server, Path scratch) throws IOException {
        try {
            layOut(server.pgdata(), scratch);
            String passphrase = server.configured(PASSPHRASE);
            if (!passphrase.isEmpty()) {
                // In a file, since it may hold the secret itself.
                String where = ShellCommand.quote(server.pgdata().toString()).replace("%", "%%");
                AutoConf.update(scratch, Map.of(PASSPHRASE, "cd " + where + "; " + passphrase), Set.of());
            }
            ShellCommand.Result result = ShellCommand.exec(command(server, scratch), Map.of(), LIMIT);
            return result.output().contains(CAME_AS_FAR_AS_RECOVERY) ? Optional.empty() : Optional.of(cause(result));
        } finally {
            Durable.deleteTree(scratch);
        }
    }

    private static void layOut(Path pgdata, Path scratch) throws IOException {
        for (String folder : List.of("global", "pg_dynshmem", "pg_notify", "pg_stat_tmp", "base", "pg_tblspc")) {
            Files.createDirectories(scratch.resolve(folder));
        }
        Files.setPosixFilePermissions(scratch, PosixFilePermissions.fromString("rwx------"));
        for (String file : List.of("PG_VERSION", AutoConf.FILE)) {
            if (Files.exists(pgdata.resolve(file))) {
                Files.write(scratch.resolve(file), Files.readAllBytes(pgdata.resolve(file)));
            }
        }
        // A running server rewrites it in place, so a copy may be torn.
        Path control = Path.of("global/pg_control");
        Polling.until(LIMIT, () -> {
            Files.write(scratch.resolve(control), Files.readAllBytes(pgdata.resolve(control)));
            return Files.mismatch(scratch.resolve(control), pgdata.resolve(control)) < 0;
        });
    }

    private static List<String> command(PgServer server, Path scratch) throws IOException {
        List<String> settings = new ArrayList<>(APART);
        for (String name : FILES) {
            String file = server.configured(name);
            if (!file.isEmpty()) {
                settings.add(name + "=" + server.pgdata().resolve(file));
            }
        }
        if (ControlFile.read(scratch).facts().major() < 15) {
            settings.add("stats_temp_directory=pg_stat_tmp");
        }
        settings.add("data_directory=" + scratch);
        // Of two options the later wins.
        List<String> command = new ArrayList<>(
                List.of(server.spec().binDir().resolve("postgres").toString()));
        RecordedCommand.read(server.pgdata()).ifPresent(last -> command.addAll(last.arguments()));
        command.addAll(List.of("-D", scratch.toString()));
        settings.forEach(setting -> command.addAll(List.of("-c", setting)));
        return command;
    }

    private static String cause(ShellCommand.Result result) {
        List<String> lines = result.output()
                .lines()
                .filter(line -> !line.matches(
                        ".*(starting PostgreSQL|listening on|is shut down|background worker|max_worker_processes).*"))
                .map(line -> line.replaceFirst("^(LOG|FATAL|CONTEXT|DETAIL|HINT): +", ""))
                .toList();
        return lines.isEmpty()
                ? result.summary()
                : String.join("; ", lines.subList(Math.max(0, lines.size() - QUOTED_LINES), lines.size()));
    }
}
