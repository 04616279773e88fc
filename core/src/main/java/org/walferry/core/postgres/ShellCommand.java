package org.walferry.core.postgres;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.File;
import java.io.IOException;
import java.io.InputStream;
import java.io.InterruptedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.walferry.core.Deadline;
import org.walferry.core.settings.Durations;

/** Runs another program within a time limit, and keeps the end of what it printed. It needs no room on any disk. */
public final class ShellCommand {
    private static final int KEPT_BYTES = 8192;
    private static final int SUMMARY_LINES = 3;
    private static final long READ_EVERY_MILLIS = 20;

    /**
     * An operator's command may leave a server behind that goes on writing. So its end is announced in its output, and
     * the second cat keeps a broken pipe from that server once we have stopped reading.
     */
    private static final String ANNOUNCING_ITS_END =
            "{ /bin/sh -c \"$1\"; printf '\\0walferry-exit %s\\0' $?; } 2>&1 | { cat; cat >/dev/null; }";

    private static final Pattern ANNOUNCED_END = Pattern.compile("\0walferry-exit (\\d{1,3})\0");

    /** The summary is one line for a log or a report; the output is the end of standard output and error. */
    public record Result(boolean succeeded, String summary, String output) {
        private static Result of(boolean succeeded, String outcome, CharSequence bytes) {
            String text = new String(bytes.toString().getBytes(ISO_8859_1), UTF_8);
            String lastWords = String.join("; ", lastLines(text, SUMMARY_LINES));
            return new Result(succeeded, lastWords.isEmpty() ? outcome : outcome + ": " + lastWords, text);
        }

        private static Result exited(int status, CharSequence bytes) {
            return of(status == 0, "exit " + status, bytes);
        }
    }

    private ShellCommand() {}

    /** Runs an operator's command with {@code /bin/sh}. A command that cannot start is a failed result. */
    public static Result run(String command, Map<String, String> env, Duration limit) throws IOException {
        return execute(inShell(command), env, limit, true);
    }

    /**
     * Runs a command that starts a server, in a session of its own, so that a Ctrl-C meant for the agent reaches
     * neither. It has no limit, since killing its descendants would kill the server.
     */
    static Result runDetached(String command, Map<String, String> env) throws IOException {
        List<String> detached = new ArrayList<>(List.of("setsid"));
        detached.addAll(inShell(command));
        return execute(detached, env, ChronoUnit.CENTURIES.getDuration(), true);
    }

    /** Runs a program with exactly these arguments. At the limit it is killed, with its descendants. */
    public static Result exec(List<String> command, Map<String, String> env, Duration limit) throws IOException {
        return execute(command, env, limit, false);
    }

    /** Makes any text one word of a shell command. */
    public static String quote(String text) {
        return "'" + text.replace("'", "'\\''") + "'";
    }

    /** The same for a command that a person will paste, so with quotes only where they are needed. */
    public static String word(String text) {
        return text.matches("[\\w/.@:+-]+") ? text : quote(text);
    }

    public static String word(Path path) {
        return word(path.toString());
    }

    /** What goes before a pasted command to have it run as the user of this process. */
    public static String sudoAsThisUser() {
        return "sudo -u " + word(System.getProperty("user.name")) + " ";
    }

    static List<String> lastLines(String text, int count) {
        List<String> lines =
                text.lines().map(String::strip).filter(line -> !line.isEmpty()).toList();
        return lines.subList(Math.max(0, lines.size() - count), lines.size());
    }

    private static List<String> inShell(String command) {
        return List.of("/bin/sh", "-c", ANNOUNCING_ITS_END, "walferry", command);
    }

    private static Result execute(List<String> command, Map<String, String> env, Duration limit, boolean announcesEnd)
            throws IOException {
        ProcessBuilder builder =
                new ProcessBuilder(command).redirectInput(new File("/dev/null")).redirectErrorStream(true);
        if (!Files.isExecutable(Path.of("").toAbsolutePath())) {
            builder.directory(new File("/")); // As after sudo -u; PostgreSQL's programs would complain.
        }
        builder.environment().putAll(env);
        Process process;
        try {
            process = builder.start();
        } catch (IOException e) {
            return new Result(false, "could not start: " + e.getMessage(), "");
        }
        try (InputStream output = process.getInputStream()) {
            return follow(process, output, limit, announcesEnd);
        } catch (InterruptedException e) {
            kill(process);
            Thread.currentThread().interrupt();
            throw new InterruptedIOException("interrupted while a command ran");
        }
    }

    /** Never blocks in a read, which neither the limit nor an interrupt could end. */
    private static Result follow(Process process, InputStream output, Duration limit, boolean announcesEnd)
            throws IOException, InterruptedException {
        Deadline deadline = Deadline.after(limit);
        StringBuilder bytes = new StringBuilder();
        while (true) {
            boolean ended = process.waitFor(output.available() > 0 ? 0 : READ_EVERY_MILLIS, TimeUnit.MILLISECONDS);
            bytes.append(new String(output.readNBytes(output.available()), ISO_8859_1));
            Matcher announced = ANNOUNCED_END.matcher(bytes);
            if (announcesEnd && announced.find()) {
                return Result.exited(
                        Integer.parseInt(announced.group(1)),
                        bytes.substring(Math.max(0, announced.start() - KEPT_BYTES), announced.start()));
            }
            bytes.delete(0, Math.max(0, bytes.length() - KEPT_BYTES));
            if (ended) {
                // The status of the shell around a command says nothing of the command.
                return announcesEnd ? Result.of(false, "killed", bytes) : Result.exited(process.exitValue(), bytes);
            }
            if (deadline.hasPassed()) {
                kill(process);
                return Result.of(false, "timed out after " + Durations.format(limit), bytes);
            }
        }
    }

    private static void kill(Process process) {
        List<ProcessHandle> descendants = process.descendants().toList();
        process.destroyForcibly();
        descendants.forEach(ProcessHandle::destroyForcibly);
    }
}
