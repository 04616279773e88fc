package org.walferry.standby.receive;

import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Deadline;
import org.walferry.core.Problem;
import org.walferry.core.disk.JsonFile;
import org.walferry.core.link.Wire;
import org.walferry.core.members.Member;
import org.walferry.core.status.LagClock;
import org.walferry.core.status.Status;
import org.walferry.core.wal.Lsn;
import org.walferry.proto.v1.Heartbeat;

/** What this standby last heard from its primary. */
public final class PrimaryContact {
    /** A primary beats every second. */
    private static final Duration STALE = Duration.ofSeconds(3);

    private static final Duration SILENT = Duration.ofSeconds(15);
    private static final int PROBE_MILLIS = 1000;
    private static final byte[] SSL_REQUEST =
            ByteBuffer.allocate(8).putInt(8).putInt(80877103).array();

    private record Stored(int postgresPort) {}

    private final Path file;
    private final LagClock writtenClock = new LagClock(System::nanoTime);
    private int postgresPort;
    private volatile Deadline silentAt = Deadline.after(SILENT);
    private Deadline staleAt = Deadline.now();
    private @Nullable Instant lastBeat;
    private @Nullable Instant writtenKnownAt;
    private @Nullable Lsn written;
    private List<Problem> troubles = List.of();

    public PrimaryContact(Path homeDir) throws IOException {
        file = homeDir.resolve("contact.json");
        postgresPort =
                JsonFile.read(file, Stored.class).map(Stored::postgresPort).orElse(0);
    }

    /** Any message shows that the link lives, even if heartbeats queue behind WAL. */
    void noteMessage() {
        silentAt = Deadline.after(SILENT);
    }

    synchronized void note(Heartbeat beat) throws IOException {
        lastBeat = Instant.now();
        troubles = beat.getTroublesList().stream().limit(16).map(Wire::problem).toList();
        if (beat.getWrittenLsn() != 0) {
            written = new Lsn(beat.getWrittenLsn());
            writtenClock.note(written);
            writtenKnownAt = lastBeat;
            staleAt = Deadline.after(STALE);
        }
        if (beat.getPostgresPort() != 0 && beat.getPostgresPort() != postgresPort) {
            JsonFile.write(file, new Stored(beat.getPostgresPort()));
            postgresPort = beat.getPostgresPort();
        }
    }

    public synchronized Optional<Instant> lastBeat() {
        return Optional.ofNullable(lastBeat);
    }

    public synchronized Optional<Lsn> written() {
        return Optional.ofNullable(written);
    }

    public synchronized List<Problem> troubles() {
        return troubles;
    }

    public synchronized boolean isFresh() {
        return lastBeat != null && lastBeat.plus(STALE).isAfter(Instant.now());
    }

    public boolean isSilent() {
        return silentAt.hasPassed();
    }

    public synchronized Status.Exposure exposure(Lsn durable) {
        if (written == null || staleAt.hasPassed()) {
            return Status.Exposure.unknown(writtenKnownAt);
        }
        return Status.Exposure.of(Math.max(0, written.minus(durable)), writtenClock.ageOfFirstAfter(durable));
    }

    /** Whether a PostgreSQL server answers where the primary's was, which takes no login to find out. */
    public boolean postgresAnswers(Member primary) {
        int port;
        synchronized (this) {
            port = postgresPort;
        }
        try (Socket socket = new Socket()) {
            socket.connect(new InetSocketAddress(primary.address().host(), port), PROBE_MILLIS);
            socket.setSoTimeout(PROBE_MILLIS);
            socket.getOutputStream().write(SSL_REQUEST);
            return socket.getInputStream().read() >= 0;
        } catch (IOException e) {
            return false;
        }
    }
}
