package org.walferry.primary.backup;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFileAttributes;
import java.nio.file.attribute.PosixFilePermission;
import java.time.Instant;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.Arrays;
import java.util.HashSet;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.IntSupplier;
import org.walferry.core.Clock;
import org.walferry.core.Progress;
import org.walferry.core.backup.BackupInfo;
import org.walferry.core.backup.BackupSink;
import org.walferry.core.backup.Workers;
import org.walferry.core.compression.Digest;
import org.walferry.core.pgconfig.PortableConfiguration;
import org.walferry.core.wal.ControlFile;
import org.walferry.core.wal.Lsn;

/** What hot and cold backups share: a data directory's way into a sink. Closing early aborts. */
final class DirectoryCopy implements AutoCloseable {
    private static final String CONTROL_FILE = "global/pg_control";
    private static final DateTimeFormatter ID_TIME =
            DateTimeFormatter.ofPattern("uuuuMMdd'T'HHmmss'Z'").withZone(ZoneOffset.UTC);

    // Several parts let a restore work in parallel.
    private static final long MIN_PART_BYTES = 64L << 20;
    private static final int USUAL_MAX_PARTS = 256;

    private final Clock clock;
    private final Path pgdata;
    private final BackupInfo.Kind kind;
    private final BackupSink sink;
    private final IntSupplier level;
    private final Progress progress;
    private final int major;
    private final boolean groupAccess;
    private final Map<String, byte[]> lastFiles;
    private final Instant startedAt;
    private final String id;
    private final AtomicInteger nextPart = new AtomicInteger();
    private final Map<Integer, Digest> parts = new ConcurrentSkipListMap<>();
    private List<BackupInfo.Tablespace> tablespaces = List.of();
    private long estimatedBytes;
    private long copiedBytes;
    private boolean finished;

    DirectoryCopy(
            Path pgdata,
            Path configFile,
            BackupInfo.Kind kind,
            BackupSink sink,
            IntSupplier level,
            Progress progress,
            Clock clock)
            throws IOException {
        this.pgdata = pgdata.toAbsolutePath();
        this.kind = kind;
        this.sink = sink;
        this.level = level;
        this.progress = progress;
        this.clock = clock;
        startedAt = clock.now();
        major = ControlFile.read(pgdata).facts().major();
        groupAccess = Files.getPosixFilePermissions(pgdata).contains(PosixFilePermission.GROUP_READ);
        lastFiles = PortableConfiguration.of(this.pgdata, configFile);
        short random = (short) ThreadLocalRandom.current().nextInt();
        id = ID_TIME.format(startedAt) + "-" + HexFormat.of().toHexDigits(random);
    }

    String id() {
        return id;
    }

    /** Measures the directory and tells the sink, which may refuse. */
    void begin() throws IOException {
        try (SourceFiles files = walk()) {
            for (var entry = files.next(); entry.isPresent(); entry = files.next()) {
                Workers.stopIfInterrupted();
                estimatedBytes += entry.get().attributes().isDirectory()
                        ? 0
                        : entry.get().attributes().size();
            }
        }
        sink.begin(id, estimatedBytes);
    }

    /** Copies the files, and after them the configuration and pg_control. */
    void copyFiles() throws IOException {
        try (SourceFiles files = walk()) {
            Workers.run("backup", Workers.FOR_PARTS, () -> copyFrom(files));
            tablespaces = files.tablespaces();
        }
        lastFiles.put(CONTROL_FILE, readControlFile());
    }

    /** Writes the last part, with the given small files and files of the data directory. */
    void seal(Map<String, byte[]> contents, List<String> files) throws IOException {
        lastFiles.putAll(contents);
        int index = nextPart.getAndIncrement();
        try (PartWriter part = open(index)) {
            part.addDirectory("pg_wal/archive_status", groupAccess ? 0750 : 0700);
            for (Map.Entry<String, byte[]> file : lastFiles.entrySet()) {
                // PostgreSQL refuses a key of its own that the group can read.
                boolean shared = groupAccess && !file.getKey().startsWith(PortableConfiguration.TLS);
                part.add(file.getKey(), shared ? 0640 : 0600, file.getValue());
            }
            for (String name : files) {
                Path file = pgdata.resolve(name);
                part.add(new SourceFiles.Entry(name, file, Files.readAttributes(file, PosixFileAttributes.class)));
            }
            parts.put(index, part.finish());
        }
    }

    BackupInfo finish(int timeline, Lsn start, Lsn stop, Instant finishedAt) throws IOException {
        BackupInfo info = new BackupInfo(
                id,
                kind,
                timeline,
                start,
                stop,
                startedAt,
                finishedAt,
                pgdata,
                groupAccess,
                List.copyOf(parts.values()),
                tablespaces);
        sink.finish(info);
        finished = true;
        return info;
    }

    @Override
    public void close() {
        if (!finished) {
            sink.abort();
        }
    }

    private SourceFiles walk() throws IOException {
        Set<String> addedLater = new HashSet<>(lastFiles.keySet());
        addedLater.add(CONTROL_FILE);
        // A cold copy may be started with no recovery, and then nothing re-creates unlogged tables.
        return new SourceFiles(pgdata, major, addedLater, kind == BackupInfo.Kind.COLD);
    }

    private void copyFrom(SourceFiles files) throws IOException {
        long partBytes = Math.max(MIN_PART_BYTES, estimatedBytes / USUAL_MAX_PARTS);
        Optional<SourceFiles.Entry> entry = files.next();
        while (entry.isPresent()) {
            int index = nextPart.getAndIncrement();
            boolean takesTheRest = index >= BackupSink.MAX_PARTS - 2 * BackupSink.MAX_OPEN_PARTS;
            try (PartWriter part = open(index)) {
                while (entry.isPresent() && (takesTheRest || part.rawBytes() < partBytes)) {
                    Workers.stopIfInterrupted();
                    part.add(entry.get());
                    entry = files.next();
                }
                parts.put(index, part.finish());
            }
        }
    }

    private PartWriter open(int index) throws IOException {
        return new PartWriter(sink.part(index), level, this::copied, clock);
    }

    private synchronized void copied(long bytes) {
        copiedBytes += bytes;
        progress.report("base backup", Math.min(copiedBytes, estimatedBytes), estimatedBytes);
    }

    /** A read that overlaps the server's write can be torn; two that agree are not. */
    private byte[] readControlFile() throws IOException {
        byte[] previous = new byte[0];
        while (true) {
            byte[] bytes = Files.readAllBytes(pgdata.resolve(CONTROL_FILE));
            if (Arrays.equals(bytes, previous)) {
                return bytes;
            }
            previous = bytes;
        }
    }
}
