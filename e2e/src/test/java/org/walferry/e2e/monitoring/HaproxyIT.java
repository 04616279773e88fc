package org.walferry.e2e.monitoring;

import static org.assertj.core.api.Assertions.assertThat;

import com.sun.net.httpserver.HttpServer;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Ports;
import org.walferry.e2e.harness.Wait;

/**
 * The moments after HAProxy starts or reloads. The nodes are stand-ins, since only a check that goes unanswered makes
 * those moments long enough to test; {@link MonitoringIT} has real ones.
 */
class HaproxyIT {
    private static final InetAddress LOOPBACK = InetAddress.getLoopbackAddress();
    private static final String SILENT = "";

    @RegisterExtension
    final Lab lab = new Lab().asShipped();

    @Test
    void noClientReachesAServerThatHasNotPassedItsCheck() throws IOException {
        StandIn replaced = standIn('x', SILENT);
        Haproxy haproxy = start(replaced, standIn('s', "/standby"), standIn('p', "/primary"));
        assertOnlyTheRightOnesAreReached(haproxy, replaced);

        haproxy.reload();

        Wait.until("the old process to end", () -> haproxy.master().text().contains("Former worker"));
        assertOnlyTheRightOnesAreReached(haproxy, replaced);
    }

    @Test
    void aReloadLeavesNoSessionThatNothingChecks() throws IOException {
        Haproxy haproxy = start(standIn('p', "/primary"));
        Wait.until("the primary", () -> greeting(haproxy.writePort()).equals("p"));
        try (Socket session = connect(haproxy.writePort())) {
            assertThat(session.getInputStream().read()).isEqualTo('p');

            haproxy.reload();

            assertThat(session.getInputStream().read()).isEqualTo(-1);
        }
    }

    @Test
    void readersAreSpreadOverTheStandbys() throws IOException {
        Haproxy haproxy = start(standIn('a', "/standby"), standIn('b', "/standby"), standIn('p', "/primary"));

        // Going by the last check, clients that come together would all get one server.
        Wait.until("clients in a row to alternate", () -> {
            StringBuilder reached = new StringBuilder();
            for (int client = 0; client < 8; client++) {
                reached.append(greeting(haproxy.readPort()));
            }
            return reached.toString().matches("(ab){4}|(ba){4}");
        });
    }

    /** Connects again and again, until the silent node has outlasted its first checks on both routes. */
    private static void assertOnlyTheRightOnesAreReached(Haproxy haproxy, StandIn silent) {
        Set<String> writers = new TreeSet<>();
        Set<String> readers = new TreeSet<>();
        int checks = silent.checks.get();
        Wait.until("the first checks to time out", () -> {
            writers.add(greeting(haproxy.writePort()));
            readers.add(greeting(haproxy.readPort()));
            return silent.checks.get() >= checks + 4 && writers.contains("p") && readers.contains("s");
        });
        assertThat(writers).isSubsetOf("", "p");
        assertThat(readers).isSubsetOf("", "s");
    }

    /** The name of the server that a new client reaches; empty if it is turned away. */
    private static String greeting(int port) {
        try (Socket socket = connect(port)) {
            int letter = socket.getInputStream().read();
            return letter < 0 ? "" : Character.toString(letter);
        } catch (IOException refused) {
            return "";
        }
    }

    private static Socket connect(int port) throws IOException {
        Socket socket = new Socket(LOOPBACK, port);
        socket.setSoTimeout((int) Wait.LIMIT.toMillis());
        return socket;
    }

    private Haproxy start(StandIn... nodes) throws IOException {
        return Haproxy.start(lab, Stream.of(nodes).map(StandIn::backend).toList());
    }

    private StandIn standIn(char name, String route) throws IOException {
        return lab.closing(new StandIn(name, route));
    }

    /** A server that greets each client with its name, and an agent that answers 200 on one route. */
    private static final class StandIn implements AutoCloseable {
        private final char name;
        private final ServerSocket server = new ServerSocket(Ports.next(), 50, LOOPBACK);
        private final HttpServer agent = HttpServer.create(new InetSocketAddress(LOOPBACK, Ports.next()), 50);
        private final AtomicInteger checks = new AtomicInteger();

        StandIn(char name, String route) throws IOException {
            this.name = name;
            agent.createContext("/", check -> {
                checks.incrementAndGet();
                if (!route.equals(SILENT)) {
                    check.sendResponseHeaders(check.getRequestURI().getPath().equals(route) ? 200 : 503, -1);
                    check.close();
                }
            });
            agent.start();
            inBackground(() -> {
                while (true) {
                    Socket client = server.accept();
                    inBackground(() -> greet(client));
                }
            });
        }

        private void greet(Socket client) throws IOException {
            try (client) {
                client.getOutputStream().write(name);
                client.getInputStream().readAllBytes();
            }
        }

        Haproxy.Backend backend() {
            return new Haproxy.Backend(
                    Character.toString(name),
                    server.getLocalPort(),
                    agent.getAddress().getPort());
        }

        @Override
        public void close() throws IOException {
            agent.stop(0);
            server.close();
        }

        private interface SocketWork {
            void run() throws IOException;
        }

        private static void inBackground(SocketWork work) {
            Thread thread = new Thread(() -> {
                try {
                    work.run();
                } catch (IOException closed) {
                    // The client has left, or the test is over.
                }
            });
            thread.setDaemon(true);
            thread.start();
        }
    }
}
