package org.walferry.e2e.harness;

import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.TimeUnit;

/** A command in the background, with its output in files. */
public record Running(List<String> command, Process process, Path outFile, Path errFile) {
    public long pid() {
        return process.pid();
    }

    public boolean isAlive() {
        return process.isAlive();
    }

    /** What it has printed so far. */
    public String text() {
        return Logs.read(outFile) + Logs.read(errFile);
    }

    /** Sends a signal by name, such as {@code STOP}. */
    public void signal(String name) {
        Processes.signal(pid(), name);
    }

    public Result kill() {
        process.destroyForcibly();
        return finish();
    }

    public Result finish() {
        return finish(Wait.LIMIT.multipliedBy(2));
    }

    public Result finish(Duration limit) {
        if (!Unchecked.get(() -> process.waitFor(limit.toMillis(), TimeUnit.MILLISECONDS))) {
            throw new AssertionError(String.join(" ", command) + " still runs after " + limit + ":\n" + text());
        }
        return new Result(command, process.exitValue(), Logs.read(outFile), Logs.read(errFile));
    }
}
