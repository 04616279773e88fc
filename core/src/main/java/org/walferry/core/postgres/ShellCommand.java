package org.walferry.core.postgres;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.File;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.temporal.ChronoUnit;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import org.walferry.core.settings.Durations;

/** Runs another program within a time limit, and keeps the end of what it printed. */
public final class ShellCommand {
    private static final int KEPT_BYTES = 8192;
    private static final int SUMMARY_LINES = 3;

    /** The summary is one line for a log or a report; the output is the end of standard output and error. */
    public record Result(boolean succeeded, String summary, String output) {}

    private ShellCommand() {}

    /** Runs an operator's command with {@code /bin/sh}. A command that cannot start is a failed result. */
    public static Result run(String command, Map<String, String> env, Duration limit) throws IOException {
        return exec(List.of("/bin/sh", "-c", command), env, limit);
    }

    /**
     * Runs a command that starts a server, in a process group of its own, so that a Ctrl-C meant for the agent reaches
     * neither. It has no limit, since killing its descendants would kill the server.
     */
    static Result runDetached(String command, Map<String, String> env) throws IOException {
        return exec(
                List.of("bash", "-c", "set -m; /bin/sh -c \"$1\" & set +m; wait $!", "walferry", command),
                env,
                ChronoUnit.CENTURIES.getDuration());
    }

    /** Runs a program with exactly these arguments. At the limit it is killed, with its descendants. */
    public static Result exec(List<String> command, Map<String, String> env, Duration limit) throws IOException {
        // A file, not a pipe: a server that the command leaves running keeps it open, and may go on writing.
        Path capture = Files.createTempFile("walferry-", ".out");
        try (RandomAccessFile output = new RandomAccessFile(capture.toFile(), "r")) {
            ProcessBuilder builder = new ProcessBuilder(command)
                    .redirectInput(new File("/dev/null"))
                    .redirectErrorStream(true)
                    .redirectOutput(ProcessBuilder.Redirect.appendTo(capture.toFile()));
            if (!Files.isExecutable(Path.of("").toAbsolutePath())) {
                builder.directory(new File("/")); // As after sudo -u; PostgreSQL's programs would complain.
            }
            builder.environment().putAll(env);
            Process process;
            try {
                process = builder.start();
            } catch (IOException e) {
                return new Result(false, "could not start: " + e.getMessage(), "");
            } finally {
                Files.deleteIfExists(capture);
            }
            boolean ended = awaitOrKill(process, limit);
            String text = end(output, 0);
            String outcome = ended ? "exit " + process.exitValue() : "timed out after " + Durations.format(limit);
            String lastWords = String.join("; ", lastLines(text, SUMMARY_LINES));
            return new Result(
                    ended && process.exitValue() == 0,
                    lastWords.isEmpty() ? outcome : outcome + ": " + lastWords,
                    text);
        }
    }

    /** Makes any text one word of a shell command. */
    public static String quote(String text) {
        return "'" + text.replace("'", "'\\''") + "'";
    }

    static String end(RandomAccessFile file, long notBefore) throws IOException {
        long length = file.length();
        long start = Math.min(length, Math.max(notBefore, length - KEPT_BYTES));
        byte[] bytes = new byte[(int) (length - start)];
        file.seek(start);
        file.readFully(bytes);
        return new String(bytes, UTF_8);
    }

    static List<String> lastLines(String text, int count) {
        List<String> lines =
                text.lines().map(String::strip).filter(line -> !line.isEmpty()).toList();
        return lines.subList(Math.max(0, lines.size() - count), lines.size());
    }

    private static boolean awaitOrKill(Process process, Duration limit) throws InterruptedIOException {
        try {
            return process.waitFor(limit.toMillis(), TimeUnit.MILLISECONDS);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new InterruptedIOException("interrupted while a command ran");
        } finally {
            if (process.isAlive()) {
                List<ProcessHandle> descendants = process.descendants().toList();
                process.destroyForcibly();
                descendants.forEach(ProcessHandle::destroyForcibly);
            }
        }
    }
}
