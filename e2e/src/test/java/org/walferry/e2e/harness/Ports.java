package org.walferry.e2e.harness;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Path;
import java.util.concurrent.ThreadLocalRandom;
import java.util.stream.Stream;

/** Ports below 32768, which no outgoing connection takes while a server is down. */
public final class Ports {
    private static final int FIRST = 12000;
    private static final int COUNT = 20000;
    private static int cursor = ThreadLocalRandom.current().nextInt(COUNT);

    private Ports() {}

    public static synchronized int next() {
        for (int tries = 0; tries < COUNT; tries++) {
            cursor = (cursor + 1) % COUNT;
            try (ServerSocket probe = new ServerSocket(FIRST + cursor, 1, InetAddress.getLoopbackAddress())) {
                return probe.getLocalPort();
            } catch (IOException taken) {
                // The next one may be free.
            }
        }
        throw new IllegalStateException("no free port");
    }

    /** Asks the kernel, because a trial connection would show in the listener's log. */
    public static boolean isListening(int port) {
        String suffix = ":%04X".formatted(port);
        return Stream.of("tcp", "tcp6")
                .flatMap(table -> Logs.read(Path.of("/proc/net", table)).lines())
                .map(line -> line.strip().split(" +"))
                .anyMatch(fields -> fields[1].endsWith(suffix) && fields[3].equals("0A"));
    }
}
