package org.walferry.standby.server;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.walferry.core.postgres.LogEnd;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.Processes;
import org.walferry.core.postgres.RecordedCommand;

/** Finds in a server's log why it stopped by itself. A log that is elsewhere, or not in English, tells nothing. */
public final class StopCause {
    /** What came before one of these is not why the server is down now. */
    private static final Pattern FRESH_START = Pattern.compile(
            "LOG:  (\\w{5}: )?(starting PostgreSQL|received \\w+ shutdown request|.* is ready to accept)");

    private static final Pattern STARTUP_DIED =
            Pattern.compile("startup process \\(PID (\\d+)\\) (exited with exit code|was terminated by signal).*");
    private static final Pattern FATAL = Pattern.compile("\\b(FATAL|PANIC):  ");
    private static final Pattern ADDITION = Pattern.compile("\\b(DETAIL|HINT|CONTEXT|LOCATION):  ");

    /** {@code words} are PostgreSQL's own. */
    public record Quote(Path log, String words) {}

    private final PgServer server;
    private volatile @Nullable Path stderr;

    public StopCause(PgServer server) {
        this.server = server;
    }

    /** Only a running server shows where its log goes, if someone else started it. */
    public void noteLog() {
        server.postmaster()
                .flatMap(running -> Processes.link(running.pid(), "fd/2"))
                .ifPresent(file -> stderr = file);
    }

    /** For a server that is down. */
    public Optional<Quote> find() {
        return Stream.of(collectorsFile(), Optional.ofNullable(stderr), Optional.of(server.logFile()))
                .flatMap(Optional::stream)
                .filter(log -> log.isAbsolute() && Files.isRegularFile(log))
                .flatMap(log -> in(endOf(log)).map(words -> new Quote(log, words)).stream())
                .findFirst();
    }

    /** Sessions write FATAL lines too, before and after, so the one that counts is the startup process's. */
    static Optional<String> in(List<String> log) {
        for (int i = log.size() - 1; i >= 0 && !FRESH_START.matcher(log.get(i)).find(); i--) {
            Matcher died = STARTUP_DIED.matcher(log.get(i));
            if (died.find()) {
                return lastWords(log.subList(0, i), died.group(1)).or(() -> Optional.of(died.group()));
            }
        }
        return Optional.empty();
    }

    private static Optional<String> lastWords(List<String> log, String pid) {
        Pattern own = Pattern.compile("\\b" + pid + "\\b");
        // Whether it is in the lines depends on log_line_prefix.
        List<String> lines = log.stream().anyMatch(own.asPredicate())
                ? log.stream().filter(own.asPredicate()).toList()
                : log;
        for (int i = lines.size() - 1; i >= 0; i--) {
            Matcher fatal = FATAL.matcher(lines.get(i));
            if (fatal.find()) {
                String hint = lines.stream()
                        .skip(i + 1L)
                        .takeWhile(ADDITION.asPredicate())
                        .filter(line -> line.contains("HINT:  "))
                        .map(line -> " (" + line.substring(line.indexOf("HINT:  ")) + ")")
                        .findFirst()
                        .orElse("");
                return Optional.of((lines.get(i).substring(fatal.start()) + hint).replaceAll("[\\s\\p{Cntrl}]+", " "));
            }
            if (!ADDITION.matcher(lines.get(i)).find()) {
                break;
            }
        }
        return Optional.empty();
    }

    private Optional<Path> collectorsFile() {
        try {
            return Files.readAllLines(server.pgdata().resolve("current_logfiles")).stream()
                    .filter(line -> line.startsWith("stderr "))
                    .map(line -> server.pgdata().resolve(line.substring("stderr ".length())))
                    .findFirst();
        } catch (IOException noCollector) {
            return Optional.empty();
        }
    }

    /** Nothing of a log that was last written before the server's last start. */
    private List<String> endOf(Path log) {
        try {
            Path writtenAtStart = server.pgdata().resolve(RecordedCommand.FILE);
            return Files.getLastModifiedTime(log).compareTo(Files.getLastModifiedTime(writtenAtStart)) < 0
                    ? List.of()
                    : LogEnd.of(log, 0).lines().toList();
        } catch (IOException unreadable) {
            return List.of();
        }
    }
}
