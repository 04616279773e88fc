package org.walferry.cluster.contact;

import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;
import org.walferry.core.Clock;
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
    /** A primary beats every second, or every other while there is no news. */
    private static final Duration STALE = Duration.ofSeconds(3);

    private static final Duration SILENT = Duration.ofSeconds(15);
    private static final int PROBE_MILLIS = 1000;
    private static final byte[] SSL_REQUEST =
            ByteBuffer.allocate(8).putInt(8).putInt(80877103).array();

    private final Clock clock;

    private record Stored(int postgresPort, long othersNeedSegment) {}

    private final Path file;
    private final LagClock writtenClock;
    private final PrimaryHealth health;
    private volatile Stored stored;
    private volatile Deadline silentAt;
    private Deadline staleAt;
    private @Nullable Instant lastBeat;
    private @Nullable Instant writtenKnownAt;
    private @Nullable Lsn written;
    private List<Problem> troubles = List.of();

    public PrimaryContact(Path homeDir, Clock clock) throws IOException {
        this.clock = clock;
        writtenClock = new LagClock(clock::nanos);
        health = new PrimaryHealth(clock::nanos);
        silentAt = clock.after(SILENT);
        staleAt = clock.passed();
        file = homeDir.resolve("contact.json");
        stored = JsonFile.read(file, Stored.class).orElse(new Stored(0, 0));
    }

    /** The oldest segment that another member lacked, as last heard. It would need it from us if we were promoted. */
    public OptionalLong othersNeed() {
        return stored.othersNeedSegment() == 0 ? OptionalLong.empty() : OptionalLong.of(stored.othersNeedSegment());
    }

    /** Any message shows that the link lives, even if heartbeats queue behind WAL. */
    public void noteMessage() {
        if (isSilent()) {
            health.forget();
        }
        silentAt = clock.after(SILENT);
    }

    public synchronized void note(Heartbeat beat) {
        lastBeat = clock.now();
        health.note(beat);
        troubles = beat.getTroublesList().stream().limit(16).map(Wire::problem).toList();
        if (beat.getWrittenLsn() != 0) {
            written = new Lsn(beat.getWrittenLsn());
            writtenClock.note(written);
            writtenKnownAt = lastBeat;
            staleAt = clock.after(STALE);
        }
        Stored heard = new Stored(
                beat.getPostgresPort() == 0 ? stored.postgresPort() : beat.getPostgresPort(),
                beat.getOthersNeedSegment());
        try {
            if (!heard.equals(stored)) {
                JsonFile.write(file, heard);
                stored = heard;
            }
        } catch (IOException e) {
            LoggerFactory.getLogger(PrimaryContact.class)
                    .debug("tried again at the next heartbeat; a full disk must not end the link", e);
        }
    }

    /** For a former primary, which gets no heartbeats. Zero means that the port is not known. */
    public synchronized void notePostgresPort(int port) throws IOException {
        if (port != 0 && port != stored.postgresPort()) {
            Stored heard = new Stored(port, stored.othersNeedSegment());
            JsonFile.write(file, heard);
            stored = heard;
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

    /** What has been wrong on the primary for a while. {@code failOver} says how to do without it. */
    public Optional<Problem> primarysProblem(String primary, String failOver) {
        return isSilent() ? Optional.empty() : health.problem(primary, failOver);
    }

    public synchronized boolean isFresh() {
        return lastBeat != null && lastBeat.plus(STALE).isAfter(clock.now());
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

        try (Socket socket = new Socket()) {
            socket.connect(new InetSocketAddress(primary.address().host(), stored.postgresPort()), PROBE_MILLIS);
            socket.setSoTimeout(PROBE_MILLIS);
            socket.getOutputStream().write(SSL_REQUEST);
            return socket.getInputStream().read() >= 0;
        } catch (IOException e) {
            return false;
        }
    }
}
