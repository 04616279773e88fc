package org.walferry.cli.demo;

import java.io.File;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.FileVisitResult;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.SimpleFileVisitor;
import java.nio.file.attribute.BasicFileAttributes;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.walferry.core.Deadline;
import org.walferry.core.Failure;
import org.walferry.core.disk.Durable;
import org.walferry.core.postgres.Postmaster;

/** The demo's folder and processes. Closing it, which Ctrl-C does too, leaves nothing behind. */
final class Stage implements AutoCloseable {
    private static final Duration COMMAND_LIMIT = Duration.ofMinutes(2);
    private static final Duration EXIT_LIMIT = Duration.ofSeconds(10);

    private final Path dir = Files.createTempDirectory("walferry-demo").toRealPath();
    private final List<Process> processes = new ArrayList<>();
    private boolean closed;

    Stage() throws IOException {
        Runtime.getRuntime().addShutdownHook(new Thread(this::close));
    }

    Path dir() {
        return dir;
    }

    /** A command in the demo's folder, out of reach of the caller's own PostgreSQL and Walferry settings. */
    ProcessBuilder command(Object... words) {
        ProcessBuilder builder =
                new ProcessBuilder(Arrays.stream(words).map(Object::toString).toList());
        builder.environment().keySet().removeIf(name -> name.startsWith("PG") || name.startsWith("WALFERRY_"));
        builder.environment().put("HOME", dir.toString());
        builder.environment().remove("XDG_CACHE_HOME");
        builder.environment().put("WALFERRY_MIN_FREE_SPACE", "64MB");
        return builder.directory(dir.toFile()).redirectInput(new File("/dev/null"));
    }

    synchronized Process start(ProcessBuilder builder) throws IOException {
        if (closed) {
            throw new IOException("the demo was interrupted");
        }
        Process process = builder.start();
        processes.add(process);
        return process;
    }

    Process startLogged(Path log, Object... words) throws IOException {
        return start(command(words)
                .redirectErrorStream(true)
                .redirectOutput(ProcessBuilder.Redirect.appendTo(log.toFile())));
    }

    /** Runs a command to its end, and quotes its output if it fails. */
    void run(Object... words) throws IOException, InterruptedException {
        Path log = dir.resolve("command.log");
        Files.deleteIfExists(log);
        Process process = startLogged(log, words);
        if (!process.waitFor(COMMAND_LIMIT.toSeconds(), TimeUnit.SECONDS) || process.exitValue() != 0) {
            throw new Failure(
                    "%s %s failed:%n%s"
                            .formatted(words[0], words[1], Files.readString(log).strip()),
                    "correct what it names, and run the demo again");
        }
    }

    /** SIGKILL for a server and all its children. */
    static void kill(Path pgdata) {
        Postmaster.of(pgdata).flatMap(server -> ProcessHandle.of(server.pid())).ifPresent(postmaster -> {
            List<ProcessHandle> children = postmaster.descendants().toList();
            postmaster.destroyForcibly();
            children.forEach(ProcessHandle::destroyForcibly);
        });
    }

    synchronized boolean isClosed() {
        return closed;
    }

    @Override
    public synchronized void close() {
        if (closed) {
            return;
        }
        closed = true;
        try {
            processes.forEach(Process::destroy);
            for (Process process : processes) {
                if (!process.waitFor(EXIT_LIMIT.toSeconds(), TimeUnit.SECONDS)) {
                    process.destroyForcibly().waitFor();
                }
            }
            removeServersAndFolder();
        } catch (IOException | InterruptedException e) {
            System.err.println(
                    "walferry: could not remove " + dir + ": " + Failure.of(e).what());
        }
    }

    /** A server that was just being started may still appear, or write a file, so this tries until nothing is left. */
    private void removeServersAndFolder() throws IOException, InterruptedException {
        Deadline deadline = Deadline.after(EXIT_LIMIT);
        while (Files.exists(dir)) {
            try {
                killServers();
                Durable.deleteTree(dir);
            } catch (IOException | UncheckedIOException stillInUse) {
                if (deadline.hasPassed()) {
                    throw new IOException(stillInUse.getMessage(), stillInUse);
                }
                Thread.sleep(50);
            }
        }
    }

    private void killServers() throws IOException {
        Files.walkFileTree(dir, new SimpleFileVisitor<>() {
            @Override
            public FileVisitResult preVisitDirectory(Path folder, BasicFileAttributes attributes) {
                kill(folder);
                return FileVisitResult.CONTINUE;
            }
        });
    }
}
