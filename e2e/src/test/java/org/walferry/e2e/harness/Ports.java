package org.walferry.e2e.harness;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * Ports below 32768, which no outgoing connection takes while a server is down. They come in blocks, and a JVM claims a
 * block by listening on its first port, so tests that run side by side never share one.
 */
public final class Ports {
    private static final int FIRST = 20000;
    private static final int END = 32768;
    private static final int BLOCK = 100;
    private static final int BLOCKS_HELD = 20;
    private static final Deque<ServerSocket> CLAIMS = new ArrayDeque<>();
    private static int cursor = FIRST;

    private Ports() {}

    public static synchronized int next() {
        for (int tries = FIRST; tries < END; tries++) {
            int port = cursor++;
            boolean startsBlock = port % BLOCK == 0;
            Optional<ServerSocket> socket = listen(port);
            if (startsBlock) {
                socket.ifPresentOrElse(Ports::hold, () -> cursor = port + BLOCK);
            }
            if (cursor >= END) {
                cursor = FIRST;
            }
            if (!startsBlock && socket.isPresent()) {
                Unchecked.run(socket.get()::close);
                return port;
            }
        }
        throw new IllegalStateException("no free port");
    }

    private static void hold(ServerSocket claim) {
        CLAIMS.add(claim);
        if (CLAIMS.size() > BLOCKS_HELD) {
            Unchecked.run(CLAIMS.remove()::close);
        }
    }

    private static Optional<ServerSocket> listen(int port) {
        try {
            return Optional.of(new ServerSocket(port, 1, InetAddress.getLoopbackAddress()));
        } catch (IOException taken) {
            return Optional.empty();
        }
    }

    /** Asks the kernel, because a trial connection would show in the listener's log. */
    public static boolean isListening(int port) {
        return isListening(ProcessHandle.current().pid(), port);
    }

    /** The same, in the network namespace of this process. */
    static boolean isListening(long pid, int port) {
        String suffix = ":%04X".formatted(port);
        return Stream.of("tcp", "tcp6")
                .flatMap(table ->
                        Logs.read(Path.of("/proc/" + pid, "net", table)).lines())
                .map(line -> line.strip().split(" +"))
                .anyMatch(fields -> fields[1].endsWith(suffix) && fields[3].equals("0A"));
    }
}
