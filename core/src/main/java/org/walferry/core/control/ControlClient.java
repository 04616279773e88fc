package org.walferry.core.control;

import java.io.Closeable;
import java.io.IOException;
import java.io.InputStream;
import java.net.SocketException;
import java.net.StandardProtocolFamily;
import java.nio.channels.Channels;
import java.nio.channels.SocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.Consumer;
import org.walferry.core.Failure;
import org.walferry.core.Threads;
import org.walferry.core.json.Json;
import org.walferry.core.systemd.AgentService;
import org.walferry.proto.v1.ControlEvent;
import org.walferry.proto.v1.ControlRequest;

/** A command's end of the control socket, good for one request. */
public final class ControlClient implements Closeable {
    private final SocketChannel connection;

    private ControlClient(SocketChannel connection) {
        this.connection = connection;
    }

    /** Empty if no agent runs in this home. */
    public static Optional<ControlClient> connect(Path homeDir) throws IOException {
        if (!Files.exists(SocketPath.in(homeDir))) {
            return Optional.empty();
        }
        SocketChannel connection = SocketChannel.open(StandardProtocolFamily.UNIX);
        try (SocketPath path = new SocketPath(homeDir)) {
            // Without blocking, so that a frozen agent's full queue is a refusal and not a wait.
            connection.configureBlocking(false);
            connection.connect(path.address());
            connection.configureBlocking(true);
            return Optional.of(new ControlClient(connection));
        } catch (SocketException e) {
            connection.close();
            return Optional.empty();
        }
    }

    public static ControlClient require(Path homeDir) throws IOException {
        return connect(homeDir)
                .orElseThrow(() -> new Failure(
                        "the agent of " + homeDir + " is not running",
                        "start it with " + AgentService.command("start", homeDir) + ", then try again"));
    }

    /** Waits for as long as the work takes. The agent's refusal is thrown as a {@link Failure}. */
    public <T> T ask(String command, Object arguments, Class<T> result, Consumer<String> notes) throws IOException {
        ControlRequest.newBuilder()
                .setCommand(command)
                .setArgumentsJson(Json.write(arguments))
                .build()
                .writeDelimitedTo(Channels.newOutputStream(connection));
        InputStream events = Channels.newInputStream(connection);
        for (ControlEvent event; (event = ControlEvent.parseDelimitedFrom(events)) != null; ) {
            if (event.hasResultJson()) {
                return Json.read(event.getResultJson(), result);
            }
            if (event.hasRefusal()) {
                throw new Failure(
                        event.getRefusal().getWhat(), event.getRefusal().getFix());
            }
            notes.accept(event.getNote());
        }
        throw new Failure(
                "the agent stopped before `" + command + "` was done",
                "start it again: it finishes or undoes what was under way, as `walferry status` shows");
    }

    /** For a question that a sound agent answers at once. Empty if it did not. */
    public <T> Optional<T> askWithin(Duration limit, String command, Class<T> result) throws InterruptedException {
        FutureTask<T> answer = new FutureTask<>(() -> ask(command, Map.of(), result, note -> {}));
        Threads.start("ask", answer);
        try {
            return Optional.of(answer.get(limit.toMillis(), TimeUnit.MILLISECONDS));
        } catch (TimeoutException | ExecutionException e) {
            return Optional.empty();
        }
    }

    @Override
    public void close() throws IOException {
        connection.close();
    }
}
