package org.walferry.core.archive;

import static org.walferry.core.wal.WalBuilder.FACTS;
import static org.walferry.core.wal.WalBuilder.SIZE;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import org.walferry.core.backup.BackupInfo;
import org.walferry.core.backup.BackupSink;
import org.walferry.core.backup.BackupStore;
import org.walferry.core.compression.CompressedOutput;
import org.walferry.core.compression.Digest;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.PageHeader;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalBuilder;
import org.walferry.core.wal.WalName;
import org.walferry.core.wal.WalName.History;

/** A real archive, filled with built WAL and token backups. */
public record TestArchive(Archive archive) {
    public static TestArchive in(Path dir) throws IOException {
        return new TestArchive(Archive.open(dir, FACTS));
    }

    /** Stores these segments of the builder's timeline. */
    public void store(WalBuilder wal, long first, long last) throws IOException {
        for (long number = first; number <= last; number++) {
            archive.store(SIZE.segment(wal.timeline(), number), wal.segment(number));
        }
    }

    /** Stores segments that hold nothing but a switch. */
    public void storeIdle(int timeline, long first, long last) throws IOException {
        for (long number = first; number <= last; number++) {
            WalBuilder wal = new WalBuilder(number).fork(timeline);
            wal.switchSegment();
            store(wal, number, number);
        }
    }

    public TimelineHistory fork(int child, int parent, Lsn at) throws IOException {
        String inherited = parent == 1 ? "" : new String(archive.readHistoryFile(parent), StandardCharsets.UTF_8);
        archive.store(
                new History(child), (inherited + parent + "\t" + at + "\ta test\n").getBytes(StandardCharsets.UTF_8));
        return archive.history(child);
    }

    /** A hot backup that starts and stops in one segment. */
    public BackupInfo backup(String id, int timeline, long segment, Instant finishedAt) throws IOException {
        BackupSink sink = new BackupStore(archive).sink();
        sink.begin(id, 0);
        try (CompressedOutput part = new CompressedOutput(sink.part(0), 1)) {
            part.write(id.getBytes(StandardCharsets.UTF_8));
            BackupInfo info = describe(id, timeline, segment, finishedAt, part.finish());
            sink.finish(info);
            return info;
        }
    }

    public static BackupInfo describe(String id, int timeline, long segment, Instant finishedAt, Digest part) {
        Lsn start = SIZE.startOf(segment).plus(PageHeader.LONG_BYTES);
        return new BackupInfo(
                id,
                BackupInfo.Kind.HOT,
                timeline,
                start,
                start.plus(24),
                finishedAt,
                finishedAt,
                Path.of("/pgdata"),
                false,
                List.of(part),
                List.of());
    }

    /** Changes one byte in the middle of a file. */
    public static void damage(Path file) throws IOException {
        byte[] bytes = Files.readAllBytes(file);
        bytes[(bytes.length - 100) / 2] ^= 1;
        Files.write(file, bytes);
    }

    public Path pathOf(int timeline, long number) {
        return archive.pathOf(SIZE.segment(timeline, number));
    }

    public Path pathOf(WalName name) {
        return archive.pathOf(name);
    }

    public Path tailOf(WalName.Segment segment) {
        return new TailFile(archive, segment).path();
    }

    public Path dir() {
        return archive.dir();
    }

    /** As TIMELINE/NUMBER, in order. */
    public List<String> segments() throws IOException {
        return archive.segments()
                .map(segment -> segment.timeline() + "/" + SIZE.numberOf(segment))
                .toList();
    }
}
