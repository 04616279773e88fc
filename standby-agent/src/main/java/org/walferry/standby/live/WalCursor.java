package org.walferry.standby.live;

import java.io.Closeable;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.file.NoSuchFileException;
import org.jspecify.annotations.Nullable;
import org.walferry.core.archive.Archive;
import org.walferry.core.archive.TailFile;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.recovery.replay.Received;

/** Reads the received WAL from a segment's start on, as it grows: from a tail while there is one, or else from the stored segment. */
final class WalCursor implements Closeable {
    private static final int STORED_PIECE_BYTES = 1 << 17;

    private final Archive archive;
    private final SegmentSize size;
    private Lsn position;
    private TailFile.@Nullable Follower tail;
    private @Nullable InputStream stored;

    WalCursor(Archive archive, Lsn start) {
        this.archive = archive;
        size = archive.facts().segmentSize();
        position = start;
    }

    Lsn position() {
        return position;
    }

    /** Some bytes, all of one segment. The received WAL must go on beyond the position. */
    ByteBuffer next(Received received) throws IOException {
        long number = size.numberOf(position);
        Segment segment = received.history().segmentFor(number, size);
        Received.Tail held = received.tails().get(number);
        ByteBuffer piece = held == null || stored != null ? null : fromTail(segment, held.length());
        if (piece == null) {
            piece = fromStored(segment);
        }
        position = position.plus(piece.remaining());
        if (size.offsetOf(position) == 0) {
            close();
        }
        return piece;
    }

    /** Null if the segment has been stored, and the tail has gone or ends here. */
    private @Nullable ByteBuffer fromTail(Segment segment, int length) throws IOException {
        try {
            if (tail == null) {
                tail = new TailFile(archive, segment).follow();
            }
            return tail.nextUpTo(length);
        } catch (NoSuchFileException sealed) {
            return null;
        }
    }

    private ByteBuffer fromStored(Segment segment) throws IOException {
        if (stored == null) {
            // Reading finds some damage only at the file's end, when the server would have replayed the rest.
            archive.verify(segment);
            stored = archive.read(segment);
            stored.skipNBytes(size.offsetOf(position));
        }
        byte[] piece = stored.readNBytes(Math.min(STORED_PIECE_BYTES, size.bytes() - size.offsetOf(position)));
        if (piece.length == 0) {
            throw new EOFException(segment + " ends too soon");
        }
        return ByteBuffer.wrap(piece);
    }

    @Override
    public void close() throws IOException {
        try (Closeable openTail = tail;
                Closeable openFile = stored) {
            tail = null;
            stored = null;
        }
    }
}
