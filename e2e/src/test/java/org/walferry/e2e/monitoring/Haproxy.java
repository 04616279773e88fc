package org.walferry.e2e.monitoring;

import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Ports;
import org.walferry.e2e.harness.Running;
import org.walferry.e2e.harness.Wait;

/** The machine's HAProxy, run as Debian runs it, on the shipped example with a test's addresses. */
public record Haproxy(Running master, int writePort, int readPort) {
    private static final Path PROGRAM = Path.of("/usr/sbin/haproxy");
    private static final Pattern SERVER_LINES = Pattern.compile("(?m)(?:^    server .*\n)+");
    private static final long SIGUSR2_BIT = 1 << 11;

    public record Backend(String name, int port, int httpPort) {}

    public static Haproxy start(Lab lab, List<Backend> backends) throws IOException {
        assumeTrue(Files.isExecutable(PROGRAM), "HAProxy is not installed");
        int writePort = Ports.next();
        int readPort = Ports.next();
        String servers = backends.stream()
                .map(it -> "    server %s 127.0.0.1:%d check port %d\n".formatted(it.name(), it.port(), it.httpPort()))
                .collect(Collectors.joining());
        String example = Files.readString(Path.of("../deploy/monitoring/haproxy.cfg"))
                .replace(":5000", "127.0.0.1:" + writePort)
                .replace(":5001", "127.0.0.1:" + readPort);
        Path config =
                lab.write(lab.path("haproxy.cfg"), SERVER_LINES.matcher(example).replaceAll(servers));
        return new Haproxy(lab.begin(Map.of(), PROGRAM, "-W", "-db", "-f", config), writePort, readPort);
    }

    void reload() {
        // The master ignores the signal until it has a handler, which is a moment after it reports success.
        Wait.until("HAProxy's master", () -> master.text().contains("Loading success") && catchesUsr2());
        master.signal("USR2");
        Wait.until("HAProxy to reload", () -> master.text().contains("Reloading HAProxy"));
    }

    private boolean catchesUsr2() throws IOException {
        return Files.readAllLines(Path.of("/proc/" + master.pid() + "/status")).stream()
                .filter(line -> line.startsWith("SigCgt:"))
                .anyMatch(line -> (Long.parseUnsignedLong(line.substring(7).strip(), 16) & SIGUSR2_BIT) != 0);
    }

    void stop() {
        master.signal("TERM");
        master.finish();
    }
}
