package org.walferry.e2e.harness;

import com.google.gson.JsonObject;
import java.io.IOException;
import java.time.Duration;
import java.util.Optional;
import org.walferry.core.control.ControlClient;
import org.walferry.core.status.Status;
import org.walferry.node.daemon.Requests;

/** What {@code status --json} would print, asked of the agent directly, for tests that look too often to start a JVM. */
public final class LiveStatus {
    private static final Duration PATIENCE = Duration.ofSeconds(2);

    private LiveStatus() {}

    /** Empty if the agent does not answer. */
    public static Optional<Status> ask(Node node) throws InterruptedException {
        return ask(node, Status.class);
    }

    /** The same, read as a script would. */
    public static Optional<Report> report(Node node) throws InterruptedException {
        return ask(node, JsonObject.class).map(Report::new);
    }

    private static <T> Optional<T> ask(Node node, Class<T> shape) throws InterruptedException {
        try (ControlClient client = ControlClient.connect(node.home()).orElse(null)) {
            return client == null ? Optional.empty() : client.askWithin(PATIENCE, Requests.STATUS, shape);
        } catch (IOException down) {
            return Optional.empty();
        }
    }
}
