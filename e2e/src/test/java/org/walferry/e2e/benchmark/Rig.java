package org.walferry.e2e.benchmark;

import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.stream.Stream;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Postgres;
import org.walferry.e2e.harness.Relay;
import org.walferry.e2e.harness.Running;
import org.walferry.e2e.harness.Server;

/** A running primary, configured alike for every tool, in a lab of its own. */
final class Rig {
    static final String ARCHIVE_NOWHERE = "true";

    private static final long SLOW_BYTES_PER_SECOND = 100_000_000 / 8;
    private static final Duration SLOW_ONE_WAY = Duration.ofMillis(20);

    interface Trial {
        void run(Rig rig) throws Exception;
    }

    private final Lab lab;
    private final Server primary;
    private final List<Relay> relays = new ArrayList<>();
    private boolean slow;
    private long relayedBytesPerSecond;
    private Duration relayedOneWay = Duration.ZERO;

    private Rig(Lab lab, Server primary) {
        this.lab = lab;
        this.primary = primary;
        primary.configure(
                        "shared_buffers = 256MB",
                        "max_wal_size = 4GB",
                        "checkpoint_timeout = 1h",
                        "wal_log_hints = on",
                        "archive_mode = on",
                        "archive_timeout = 0")
                .start();
        archiveWith(ARCHIVE_NOWHERE);
    }

    static void with(Trial trial) throws Exception {
        with(lab -> withSegmentsOf(16, lab), trial);
    }

    /** {@code stopped} makes the server. */
    static void with(Function<Lab, Server> stopped, Trial trial) throws Exception {
        try (Lab lab = new Lab()) {
            try {
                trial.run(new Rig(lab, stopped.apply(lab)));
            } catch (Exception | AssertionError e) {
                lab.dumpLogs();
                throw e;
            }
        }
    }

    static Server withSegmentsOf(int megabytes, Lab lab) {
        return lab.initdb(
                lab.path("primary-data"), Postgres.standard(), "--data-checksums", "--wal-segsize=" + megabytes);
    }

    Lab lab() {
        return lab;
    }

    Server primary() {
        return primary;
    }

    /** With an empty command the archiver waits, and the reload that brings a real one wakes it. */
    void archiveWith(String command) {
        primary.set("archive_command", command);
    }

    /** Tools that are set up from now on go through a relay, which is quick until {@link #slowDown}. */
    void useRelays(long bytesPerSecond, Duration oneWay) {
        relayedBytesPerSecond = bytesPerSecond;
        relayedOneWay = oneWay;
    }

    /** For the slow link. */
    void useRelays() {
        useRelays(SLOW_BYTES_PER_SECOND, SLOW_ONE_WAY);
    }

    long bytesRelayed() {
        return relays.stream().mapToLong(Relay::bytesIn).sum();
    }

    /** The port to dial from the other host. */
    int across(int port) {
        if (relayedBytesPerSecond == 0) {
            return port;
        }
        add(lab.relay(port));
        return relays.get(relays.size() - 1).port();
    }

    Node across(Node node) {
        if (relayedBytesPerSecond != 0) {
            add(node.behindRelay().relay());
        }
        return node;
    }

    private void add(Relay relay) {
        relays.add(relay);
        if (slow) {
            slowDown();
        }
    }

    void slowDown() {
        slow = true;
        relays.forEach(relay -> relay.slow(relayedBytesPerSecond).delay(relayedOneWay));
    }

    /** One cold copy serves all peers, so that they start from the same byte. */
    void copyPrimaryTo(Path pgdata) {
        Path copy = lab.path("cold-copy");
        if (!Files.exists(copy)) {
            primary.stop();
            lab.exec("cp", "-a", primary.pgdata(), copy).ok();
            primary.start();
        }
        lab.exec("cp", "-a", copy, pgdata).ok();
    }

    /** Writes out what the set-up left in the page cache, which a trial's first fsync would otherwise pay for. */
    void flush() {
        new Stopwatch().until(lab.begin(Map.of(), "sync", "--file-system", lab.dir()));
    }

    /** Runs one of PostgreSQL's client programs on the primary. */
    Running client(String program, Object... arguments) {
        return lab.begin(
                Map.of(
                        "PGHOST",
                        lab.dir().toString(),
                        "PGPORT",
                        Integer.toString(primary.port()),
                        "PGDATABASE",
                        "postgres"),
                Stream.concat(Stream.of(primary.postgres().program(program)), Stream.of(arguments))
                        .toArray());
    }
}
