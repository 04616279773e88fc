package org.walferry.node.daemon;

import java.io.Closeable;
import java.io.IOException;
import java.io.OutputStream;
import java.net.StandardProtocolFamily;
import java.nio.channels.Channels;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.RejectedExecutionException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.core.Failure;
import org.walferry.core.Threads;
import org.walferry.core.control.SocketPath;
import org.walferry.core.json.Json;
import org.walferry.proto.v1.ControlEvent;
import org.walferry.proto.v1.ControlRequest;
import org.walferry.proto.v1.Refusal;

/** The agent's end of the control socket. Each connection has a thread and carries one command. */
public final class ControlServer implements Closeable {
    private static final Logger LOG = LoggerFactory.getLogger(ControlServer.class);

    /** One command being served. */
    public interface Exchange {
        String command();

        <T> T arguments(Class<T> type);

        /** Work goes on even if the caller has gone, so neither of these throws. */
        void note(String text);

        void reply(Object result);

        /** Returns when the caller closes the connection, or dies. */
        void awaitHangUp() throws IOException;
    }

    public interface Handler {
        void serve(Exchange exchange) throws Exception;
    }

    private final Path socketFile;
    private final ServerSocketChannel listener = ServerSocketChannel.open(StandardProtocolFamily.UNIX);
    private final ExecutorService threads = Threads.growingPool("control");

    /** The caller holds the home's lock, so a socket that is there is a dead agent's. */
    public ControlServer(Path homeDir, Handler handler) throws IOException {
        socketFile = SocketPath.in(homeDir);
        Files.deleteIfExists(socketFile);
        try (SocketPath path = new SocketPath(homeDir)) {
            listener.bind(path.address());
        }
        threads.execute(() -> {
            try {
                while (true) {
                    SocketChannel connection = listener.accept();
                    threads.execute(() -> serve(connection, handler));
                }
            } catch (IOException | RejectedExecutionException e) {
                LOG.debug("the control socket closed", e);
            }
        });
    }

    private static void serve(SocketChannel connection, Handler handler) {
        try (connection) {
            ControlRequest request = ControlRequest.parseDelimitedFrom(Channels.newInputStream(connection));
            if (request != null) {
                new Conversation(connection, request).run(handler);
            }
        } catch (IOException e) {
            LOG.debug("a command hung up", e);
        }
    }

    @Override
    public void close() throws IOException {
        listener.close();
        Files.deleteIfExists(socketFile);
        Threads.stop(threads);
    }

    private record Conversation(SocketChannel connection, ControlRequest request) implements Exchange {
        void run(Handler handler) {
            try {
                handler.serve(this);
            } catch (Exception e) {
                LOG.debug("{} failed", command(), e);
                Failure failure = Failure.of(e);
                send(ControlEvent.newBuilder()
                        .setRefusal(Refusal.newBuilder().setWhat(failure.what()).setFix(failure.fix())));
            }
        }

        @Override
        public String command() {
            return request.getCommand();
        }

        @Override
        public <T> T arguments(Class<T> type) {
            return Json.read(request.getArgumentsJson(), type);
        }

        @Override
        public void note(String text) {
            send(ControlEvent.newBuilder().setNote(text));
        }

        @Override
        public void reply(Object result) {
            send(ControlEvent.newBuilder().setResultJson(Json.write(result)));
        }

        @Override
        public void awaitHangUp() throws IOException {
            Channels.newInputStream(connection).transferTo(OutputStream.nullOutputStream());
        }

        private void send(ControlEvent.Builder event) {
            try {
                event.build().writeDelimitedTo(Channels.newOutputStream(connection));
            } catch (IOException e) {
                LOG.debug("a command hung up", e);
            }
        }
    }
}
