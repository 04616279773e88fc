package org.walferry.core.archive;

import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import java.util.stream.Stream;
import org.walferry.core.compression.CompressedOutput;
import org.walferry.core.compression.DamagedFileException;
import org.walferry.core.compression.Digest;
import org.walferry.core.compression.FrameSink;
import org.walferry.core.compression.VerifyingSink;
import org.walferry.core.wal.ClusterFacts;
import org.walferry.core.wal.PageHeader;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalName;
import org.walferry.core.wal.WalName.History;
import org.walferry.core.wal.WalName.Segment;

/**
 * The stored WAL and base backups of one cluster, as any back end keeps them. Safe for several threads and processes.
 *
 * <p>Reading a file that is not stored throws {@link NoSuchFileException}; reading a damaged one throws {@link
 * DamagedFileException}, at the latest at its end. {@code ArchiveStoreContract} tests a back end.
 */
public interface ArchiveStore {
    /** The most that a file other than a segment may hold; PostgreSQL's own are a few hundred bytes. */
    long MAX_OTHER_BYTES = 1L << 30;

    int MAX_HISTORY_BYTES = 1 << 20;

    ClusterFacts facts();

    /** Where it is, for messages. */
    String location();

    /** The segments of any timeline with this number or a higher one: by timeline, then by number. */
    Stream<Segment> segmentsFrom(long number) throws IOException;

    /** Everything but segments, in the archiver's order. */
    List<WalName> others() throws IOException;

    boolean has(WalName name) throws IOException;

    InputStream read(WalName name) throws IOException;

    /** Writes the content to a new file. After an exception that holds unchecked bytes, and is the caller's to remove. */
    void decompress(WalName name, Path target) throws IOException;

    /** Passes the frames on as they are, and finishes the sink only if the file was sound. */
    Digest copy(WalName name, FrameSink sink) throws IOException;

    /** What the file claims, unchecked. */
    Digest digest(WalName name) throws IOException;

    /** Reads all of the file, and works its digest out afresh. */
    Digest verify(WalName name) throws IOException;

    /** Zero for a file that is not stored. */
    long storedBytes(WalName name) throws IOException;

    Instant storedAt(WalName name) throws IOException;

    /**
     * For frames compressed by this process. Finishing publishes the file durably, or finds it there already. A sound
     * file is never replaced: other content under its name is a {@link ConflictFailure}.
     */
    FrameSink store(WalName name) throws IOException;

    /** Stores a small file that is in memory. */
    default void store(WalName name, byte[] content) throws IOException {
        try (CompressedOutput output = new CompressedOutput(store(name), 1)) {
            output.write(content);
            output.finish();
        }
    }

    /** Need not be durable: a file that comes back after a power cut is deleted again. */
    void delete(WalName name) throws IOException;

    BackupFiles backupFiles();

    /** Like {@link #store}, for frames from elsewhere: checks size, first page and digest before anything is published. */
    default FrameSink receive(WalName name) throws IOException {
        if (name instanceof Segment segment) {
            return new VerifyingSink(
                    store(name),
                    name.text(),
                    facts().segmentSize().bytes(),
                    start -> PageHeader.requireFirstPage(start, segment, facts()));
        }
        long limit = name instanceof History ? MAX_HISTORY_BYTES : MAX_OTHER_BYTES;
        return new VerifyingSink(store(name), name.text(), limit, start -> {});
    }

    /** False if it is damaged or not stored. */
    default boolean isSound(WalName name) throws IOException {
        try {
            verify(name);
            return true;
        } catch (DamagedFileException | NoSuchFileException e) {
            return false;
        }
    }

    default Stream<Segment> segments() throws IOException {
        return segmentsFrom(0);
    }

    default byte[] readHistoryFile(int timeline) throws IOException {
        try (InputStream content = read(new History(timeline))) {
            return content.readNBytes(MAX_HISTORY_BYTES + 1);
        }
    }

    default TimelineHistory history(int timeline) throws IOException {
        return timeline == 1
                ? TimelineHistory.first()
                : TimelineHistory.parse(timeline, new String(readHistoryFile(timeline), StandardCharsets.UTF_8));
    }

    default int newestTimeline() throws IOException {
        return others().stream()
                .mapToInt(name -> name instanceof History history ? history.timeline() : 1)
                .max()
                .orElse(1);
    }
}
