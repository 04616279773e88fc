package org.walferry.primary.stepdown;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.slf4j.LoggerFactory;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.ServiceUnit;
import org.walferry.core.postgres.ShellCommand;

/** A stop that has outlived whoever asked for it. After a rollback it would leave the primary down for good. */
final class LeftoverStop {
    private static final Duration QUESTION_LIMIT = Duration.ofSeconds(30);

    /** The columns are job, unit, type and state. */
    private static final Pattern STOP_JOB = Pattern.compile("(?m)^\\s*\\d+\\s+\\S+\\s+stop\\s");

    private LeftoverStop() {}

    /** Ends the {@code pg_stop_command} of an agent that was killed. */
    static void killCommand(PgServer server) {
        List<ProcessHandle> left = server.stopCommand().stream()
                .flatMap(command -> ProcessHandle.allProcesses()
                        .filter(process -> entry(process, "cmdline").endsWith("\0" + command + "\0")))
                .filter(shell -> ("\0" + entry(shell, "environ")).contains("\0PGDATA=" + server.pgdata() + "\0"))
                // Parents first, so that no shell goes on to its next command.
                .flatMap(shell -> Stream.concat(Stream.of(shell), shell.descendants()))
                .toList();
        if (!left.isEmpty()) {
            LoggerFactory.getLogger(LeftoverStop.class)
                    .info("ending the pg_stop_command that the last agent left running");
            left.forEach(ProcessHandle::destroyForcibly);
        }
    }

    /** systemd goes on with a stop whose caller is gone, and may first stop other units, with the server still open. */
    static boolean isQueuedInSystemd(PgServer server) throws IOException {
        Optional<ServiceUnit> unit = server.postmaster().flatMap(ServiceUnit::of);
        return unit.isPresent()
                && listsAStop(ShellCommand.exec(
                                List.of(
                                        "systemctl",
                                        "list-jobs",
                                        "--no-legend",
                                        "--full",
                                        unit.get().name() + ".service"),
                                Map.of("LC_ALL", "C"),
                                QUESTION_LIMIT)
                        .output());
    }

    static boolean listsAStop(String jobs) {
        return STOP_JOB.matcher(jobs).find();
    }

    private static String entry(ProcessHandle process, String name) {
        try {
            return new String(
                    Files.readAllBytes(Path.of("/proc", Long.toString(process.pid()), name)), StandardCharsets.UTF_8);
        } catch (IOException goneOrAnotherUsers) {
            return "";
        }
    }
}
