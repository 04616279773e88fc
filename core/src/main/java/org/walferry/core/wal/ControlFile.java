package org.walferry.core.wal;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.locks.LockSupport;
import java.util.zip.CRC32C;
import org.walferry.core.Failure;
import org.walferry.core.wal.Major.ControlLayout;

/**
 * What a data directory's {@code global/pg_control} says.
 *
 * @param timeline that of the last checkpoint, which lags behind a promotion
 * @param limits the settings that a hot standby must have at least as high, by name
 */
public record ControlFile(
        ClusterFacts facts,
        State state,
        Lsn checkpoint,
        Lsn redo,
        int timeline,
        Lsn minRecoveryPoint,
        int minRecoveryTimeline,
        Map<String, Integer> limits,
        boolean walLogHints,
        boolean checksums) {

    /** In the order of PostgreSQL's own numbers. */
    public enum State {
        STARTING,
        SHUT_DOWN,
        SHUT_DOWN_IN_RECOVERY,
        STOPPING,
        CRASH_RECOVERY,
        ARCHIVE_RECOVERY,
        PRODUCTION
    }

    /** The names in {@link #limits}, in the order of the file. */
    public static final List<String> LIMITS = List.of(
            "max_connections",
            "max_worker_processes",
            "max_wal_senders",
            "max_prepared_transactions",
            "max_locks_per_transaction");

    private static final String FILE = "global/pg_control";

    private static final int SYSTEM_IDENTIFIER_AT = 0;
    private static final int VERSION_AT = 8;
    private static final int STATE_AT = 16;
    private static final int CHECKPOINT_AT = 32;
    private static final int REDO_AT = 40;
    private static final int TIMELINE_AT = 48;

    private static final int READ_ATTEMPTS = 10;
    private static final Duration BETWEEN_ATTEMPTS = Duration.ofMillis(10);

    public static boolean existsIn(Path pgdata) {
        return Files.exists(pgdata.resolve(FILE));
    }

    /** Reads the file, whether or not a server is running on it. */
    public static ControlFile read(Path pgdata) throws IOException {
        Major major = Major.named(new String(head(pgdata, "PG_VERSION", 16), US_ASCII).strip());
        // The server rewrites the file in place, so a reader can see half of an update.
        for (int attempt = 0; attempt < READ_ATTEMPTS; attempt++) {
            ByteBuffer bytes = ByteBuffer.wrap(head(pgdata, FILE, 512)).order(ByteOrder.nativeOrder());
            requireVersion(bytes, major, pgdata);
            if (isIntact(bytes, major.control)) {
                return decode(bytes, major);
            }
            LockSupport.parkNanos(BETWEEN_ATTEMPTS.toNanos());
        }
        throw new Failure(
                pgdata.resolve(FILE) + " is damaged: its checksum does not match",
                "PostgreSQL cannot start from this directory either; replace it from a backup");
    }

    /** The timeline that the server is on. After a promotion the checkpoint's is still the old one. */
    public int newestTimeline() {
        return Math.max(timeline, minRecoveryTimeline);
    }

    /** Whether a stopped server's data holds nothing that this history has left behind. */
    public boolean canFollow(TimelineHistory history) {
        return history.includes(timeline, checkpoint.plus(1))
                && (minRecoveryTimeline == 0 || history.includes(minRecoveryTimeline, minRecoveryPoint));
    }

    private static byte[] head(Path pgdata, String file, int length) throws IOException {
        try (InputStream in = Files.newInputStream(pgdata.resolve(file))) {
            return in.readNBytes(length);
        } catch (NoSuchFileException absent) {
            throw new Failure(
                    pgdata + " is not a PostgreSQL data directory: it has no " + file,
                    "name the directory that `SHOW data_directory` prints",
                    absent);
        }
    }

    private static void requireVersion(ByteBuffer bytes, Major major, Path pgdata) {
        if (bytes.limit() >= VERSION_AT + 4 && bytes.getInt(VERSION_AT) != major.control.version()) {
            throw new Failure(
                    "pg_control in %s has version %d, where PostgreSQL %d writes %d"
                            .formatted(pgdata, bytes.getInt(VERSION_AT), major.number, major.control.version()),
                    "the file is damaged, or from a pre-release or modified PostgreSQL; use a released one");
        }
    }

    private static boolean isIntact(ByteBuffer bytes, ControlLayout layout) {
        if (bytes.limit() < layout.crc() + 4) {
            return false;
        }
        CRC32C crc = new CRC32C();
        crc.update(bytes.slice(0, layout.crc()));
        return (int) crc.getValue() == bytes.getInt(layout.crc())
                && Integer.compareUnsigned(bytes.getInt(STATE_AT), State.values().length) < 0;
    }

    private static ControlFile decode(ByteBuffer bytes, Major major) {
        ControlLayout layout = major.control;
        int pageSize = bytes.getInt(layout.walPageSize());
        if (pageSize != PageHeader.PAGE_BYTES) {
            throw new Failure(
                    "this PostgreSQL was built with WAL pages of " + pageSize + " bytes",
                    "Walferry reads only the standard 8 kB; use a build without --with-wal-blocksize");
        }
        Map<String, Integer> limits = new LinkedHashMap<>();
        for (int i = 0; i < LIMITS.size(); i++) {
            limits.put(LIMITS.get(i), bytes.getInt(layout.walLogHints() + 4 + 4 * i));
        }
        return new ControlFile(
                new ClusterFacts(
                        bytes.getLong(SYSTEM_IDENTIFIER_AT),
                        major.number,
                        new SegmentSize(bytes.getInt(layout.walPageSize() + 4))),
                State.values()[bytes.getInt(STATE_AT)],
                new Lsn(bytes.getLong(CHECKPOINT_AT)),
                new Lsn(bytes.getLong(REDO_AT)),
                bytes.getInt(TIMELINE_AT),
                new Lsn(bytes.getLong(layout.minRecoveryPoint())),
                bytes.getInt(layout.minRecoveryPoint() + 8),
                Collections.unmodifiableMap(limits),
                bytes.get(layout.walLogHints()) != 0,
                bytes.getInt(layout.checksumVersion()) == 1);
    }
}
