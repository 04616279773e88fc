package org.walferry.primary.wal;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Failure;
import org.walferry.core.compression.CompressedOutput;
import org.walferry.core.compression.Digest;
import org.walferry.core.compression.FrameSink;
import org.walferry.core.compression.PieceStream;
import org.walferry.core.wal.ClusterFacts;
import org.walferry.core.wal.ControlFile;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.PageHeader;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalDirectory;
import org.walferry.core.wal.WalName;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.core.wal.WalScanner;

/** Reads the primary's {@code pg_wal}, and never writes there. */
public final class PgWal {
    private final Path pgdata;
    private final ClusterFacts facts;
    private final WalDirectory directory;

    public PgWal(Path pgdata, ClusterFacts facts) {
        this.pgdata = pgdata;
        this.facts = facts;
        directory = WalDirectory.of(pgdata, facts);
    }

    public Path pathOf(WalName name) {
        return directory.pathOf(name);
    }

    public boolean holds(Segment segment) throws IOException {
        return directory.holds(segment);
    }

    public ControlFile control() throws IOException {
        ControlFile control = ControlFile.read(pgdata);
        if (!control.facts().equals(facts)) {
            throw new Failure(
                    "%s now holds another cluster: system identifier %s (PostgreSQL %d), where this home has %s (PostgreSQL %d)"
                            .formatted(
                                    pgdata,
                                    control.facts().identifierText(),
                                    control.facts().major(),
                                    facts.identifierText(),
                                    facts.major()),
                    "run `walferry init` with a new --home and invite the standbys afresh; this home's archive stays restorable");
        }
        return control;
    }

    /** Compresses a file, or its first {@code limit} bytes, into a sink, and closes the sink. */
    public Digest compress(WalName name, Path file, long limit, FrameSink sink, int level) throws IOException {
        try (CompressedOutput output = new CompressedOutput(sink, level);
                FileChannel source = FileChannel.open(file, StandardOpenOption.READ)) {
            if (name instanceof Segment segment) {
                ByteBuffer start = ByteBuffer.allocate(PageHeader.LONG_BYTES);
                source.read(start, 0);
                PageHeader.requireFirstPage(start.flip(), segment, facts);
            } else {
                control();
            }
            output.writeFrom(source, limit);
            requireNotRecycled(file);
            return output.finish();
        }
    }

    /** PostgreSQL renames a file before it writes to it again, so what was read while it had its name is good. */
    public static void requireNotRecycled(Path file) throws NoSuchFileException {
        if (!Files.exists(file)) {
            throw new NoSuchFileException(file.toString());
        }
    }

    /** Where the last whole record ends, reading on from a segment. For a server that is not running. */
    public Lsn endFrom(long first, TimelineHistory history) throws IOException {
        SegmentSize size = facts.segmentSize();
        try (InputStream segments = new PieceStream() {
            private final ByteBuffer buffer = ByteBuffer.allocate(1 << 18);
            private Lsn at = size.startOf(first);

            @Override
            protected @Nullable ByteBuffer nextPiece() throws IOException {
                Segment segment = history.segmentFor(size.numberOf(at), size);
                if (!holds(segment)) {
                    return null;
                }
                try (FileChannel file = FileChannel.open(pathOf(segment), StandardOpenOption.READ)) {
                    int count = file.read(buffer.clear(), size.offsetOf(at));
                    at = at.plus(Math.max(0, count));
                    return count < 0 ? null : buffer.flip();
                }
            }
        }) {
            return WalScanner.scan(facts, size.startOf(first), segments, event -> {});
        }
    }
}
