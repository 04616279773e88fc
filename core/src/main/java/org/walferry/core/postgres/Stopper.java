package org.walferry.core.postgres;

import java.io.IOException;
import java.time.Duration;
import org.walferry.core.Failure;
import org.walferry.core.Polling;

/** The ways to stop a running server. Each returns when the postmaster is gone, or says why it is not. */
record Stopper(PgServer server) {
    private static final Duration UNIT_START_LIMIT = Duration.ofSeconds(10);
    private static final Duration STOP_LIMIT = Duration.ofMinutes(5);

    /** @param limit how long the server may outlast the command */
    void stopWith(String command, Duration limit) throws IOException {
        ShellCommand.Result result = ShellCommand.run(command, Launcher.environment(server.spec()), STOP_LIMIT);
        if (!isGoneWithin(result.succeeded() ? limit : Duration.ZERO)) {
            throw new Failure(
                    "pg_stop_command did not stop the server in " + server.pgdata() + " (" + result.summary() + ")",
                    "run the command by hand as this user to see why, or correct it in walferry.toml");
        }
    }

    /** False if systemd did not take the request. */
    boolean stopThrough(ServiceUnit unit) throws IOException {
        // A unit that is still starting is stopped with signals, not with a fast shutdown, and then counts as failed.
        Polling.until(UNIT_START_LIMIT, () -> !unit.isStarting() || !server.takesConnections());
        ShellCommand.Result result = unit.stop(STOP_LIMIT);
        if (unit.warnIfUnheard("stop", result)) {
            return false;
        }
        if (server.isRunning()) {
            throw new Failure(
                    "PostgreSQL in " + server.pgdata() + " did not stop (systemctl: " + result.summary() + ")",
                    "its log, " + server.logFile() + ", says what it waits for");
        }
        unit.resetFailed();
        return true;
    }

    void stopWithPgCtl(String mode) throws IOException {
        // pg_ctl's own wait looks only ten times a second, and takes a zombie for a server.
        ShellCommand.Result result = server.pgCtl("stop", "--no-wait", "--mode", mode);
        if (!isGoneWithin(result.succeeded() ? STOP_LIMIT : Duration.ofSeconds(1))) {
            throw new Failure(
                    "PostgreSQL in " + server.pgdata() + " did not stop (pg_ctl: " + result.summary() + ")",
                    "its log says what it waits for; `pg_ctl stop --mode immediate` ends it without a checkpoint");
        }
    }

    private boolean isGoneWithin(Duration limit) throws IOException {
        return Polling.until(limit, () -> !server.isRunning());
    }
}
