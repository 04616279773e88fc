package org.walferry.node.daemon;

import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.slf4j.LoggerFactory;
import org.walferry.core.postgres.ShellCommand;

/** Tells systemd how the agent's start and stop go, if systemd listens. */
public final class Readiness {
    /**
     * The launcher moves {@code NOTIFY_SOCKET} here. A PostgreSQL that inherited it would report its own shutdown as the
     * agent's.
     */
    private static final String SOCKET = System.getProperty("walferry.notify", "");

    private Readiness() {}

    public static boolean isAwaited() {
        return !SOCKET.isEmpty();
    }

    public static void ready() {
        send("READY=1");
    }

    /** {@code systemctl status} shows the cause, even to someone who may not read the journal. */
    public static void failed(String cause) {
        send("STATUS=" + cause.replace('\n', ' '));
    }

    public static void needsToStop(Duration time) {
        send("EXTEND_TIMEOUT_USEC=" + time.toNanos() / 1000);
    }

    /** Java 17 has no Unix datagram sockets. */
    private static void send(String message) {
        if (!isAwaited()) {
            return;
        }
        try {
            ShellCommand.Result result = ShellCommand.exec(
                    List.of("systemd-notify", message), Map.of("NOTIFY_SOCKET", SOCKET), Duration.ofSeconds(30));
            if (!result.succeeded()) {
                throw new IOException(result.summary());
            }
        } catch (IOException e) {
            LoggerFactory.getLogger(Readiness.class).warn("cannot report to systemd: {}", e.getMessage());
        }
    }
}
