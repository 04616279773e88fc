package org.walferry.node.failover;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.US_ASCII;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.Closeable;
import java.io.File;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.walferry.cluster.lease.LeaseLook;
import org.walferry.core.Failure;
import org.walferry.core.Polling;
import org.walferry.core.disk.Durable;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.ShellCommand;

/** The agent's end of {@code walferry-guard}, the process that fences the server and outlives the agent. */
final class Guard implements Closeable {
    private static final String SCRIPT = "walferry-guard";
    private static final String MARKER = "lease-guarded";
    private static final Duration PATIENCE = Duration.ofSeconds(5);

    private final Path home;
    private final Path fifo;
    private final Path pidFile;
    private @Nullable FileChannel orders;
    private long lastDeadline = -1;
    private volatile @Nullable Failure failure;

    Guard(Path home) {
        this.home = home;
        fifo = home.resolve("run/guard");
        pidFile = home.resolve("run/guard.pid");
    }

    static boolean isArmedIn(Path home) {
        return Files.exists(home.resolve(MARKER));
    }

    LeaseLook.Guard look() {
        if (failure != null) {
            return LeaseLook.Guard.BROKEN;
        }
        return !isArmedIn(home) ? LeaseLook.Guard.NONE : isWatching() ? LeaseLook.Guard.ALIVE : LeaseLook.Guard.DEAD;
    }

    Optional<Failure> failure() {
        return Optional.ofNullable(failure);
    }

    /** @param deadline in milliseconds on the boot-time clock */
    synchronized void arm(Path pgdata, long deadline) {
        try {
            if (!isArmedIn(home) || !isWatching()) {
                start(pgdata, deadline / 10);
            } else if (deadline != lastDeadline) {
                send("until " + deadline / 10);
            }
            lastDeadline = deadline;
            failure = null;
        } catch (IOException | Failure e) {
            failure = Failure.of(e);
        }
    }

    /** Returns once {@code standby.signal} is gone, or false if the deadline came first. */
    boolean lift(PgServer server) throws IOException {
        send("lift -");
        if (!Polling.until(PATIENCE, () -> !server.hasStandbySignal())) {
            return false;
        }
        Durable.syncDirectory(server.pgdata());
        return true;
    }

    /** @param keepsFence if it has just fenced the server, the marker stays, to tell whose signal that is */
    synchronized void retire(Path pgdata, boolean keepsFence) throws IOException {
        if (isWatching()) {
            send("retire -");
            Polling.until(PATIENCE, () -> !isWatching());
        }
        process().ifPresent(ProcessHandle::destroyForcibly);
        if (isArmedIn(home) && !(keepsFence && Files.exists(PgServer.standbySignalIn(pgdata)))) {
            Durable.delete(home.resolve(MARKER));
        }
        failure = null;
    }

    private void start(Path pgdata, long deadline) throws IOException {
        process().ifPresent(ProcessHandle::destroyForcibly); // One that is frozen.
        close();
        try (InputStream script = Objects.requireNonNull(Guard.class.getResourceAsStream(SCRIPT + ".sh"))) {
            put(home.resolve(SCRIPT), script.readAllBytes());
        }
        put(home.resolve(MARKER), pgdata.toAbsolutePath().toString().getBytes(UTF_8));
        if (Files.notExists(fifo)) {
            ShellCommand.Result made =
                    ShellCommand.exec(List.of("mkfifo", "-m", "600", fifo.toString()), Map.of(), PATIENCE);
            if (!made.succeeded()) {
                throw new IOException(made.summary());
            }
        }
        new ProcessBuilder(
                        "setsid", "--fork", "bash", home.resolve(SCRIPT).toString(), "watch", Long.toString(deadline))
                .redirectInput(new File("/dev/null"))
                .redirectOutput(ProcessBuilder.Redirect.DISCARD)
                .redirectError(ProcessBuilder.Redirect.DISCARD)
                .start();
        if (!Polling.until(PATIENCE, this::isWatching)) {
            throw new IOException("it did not start");
        }
    }

    /** Unless it is there already, so that a full disk keeps no guard from starting again. */
    private static void put(Path file, byte[] content) throws IOException {
        if (Files.notExists(file) || !Arrays.equals(Files.readAllBytes(file), content)) {
            Durable.replace(file, content);
        }
    }

    private synchronized void send(String order) throws IOException {
        if (orders == null || !orders.isOpen()) {
            // For reading too, so that opening it never waits.
            orders = FileChannel.open(fifo, StandardOpenOption.READ, StandardOpenOption.WRITE);
        }
        Durable.writeFully(orders, ByteBuffer.wrap((order + " .\n").getBytes(US_ASCII)));
    }

    private boolean isWatching() {
        return process()
                .map(guard -> proc(guard.pid(), "stat"))
                .filter(stat -> stat.matches("(?s).*\\) [RSD] .*"))
                .isPresent();
    }

    /** The file outlives a boot, after which its number may be anyone's. */
    private Optional<ProcessHandle> process() {
        try {
            long pid = Long.parseLong(Files.readString(pidFile, US_ASCII).strip());
            String[] words = new String(proc(pid, "cmdline").getBytes(ISO_8859_1), UTF_8).split("\0", -1);
            boolean ours = words.length > 2
                    && words[2].equals("watch")
                    && Files.isSameFile(Path.of(words[1]), home.resolve(SCRIPT));
            return ours ? ProcessHandle.of(pid) : Optional.empty();
        } catch (IOException | IllegalArgumentException none) {
            return Optional.empty();
        }
    }

    private static String proc(long pid, String entry) {
        try {
            return Files.readString(Path.of("/proc", Long.toString(pid), entry), ISO_8859_1);
        } catch (IOException gone) {
            return "";
        }
    }

    @Override
    public synchronized void close() throws IOException {
        if (orders != null) {
            orders.close();
        }
    }
}
