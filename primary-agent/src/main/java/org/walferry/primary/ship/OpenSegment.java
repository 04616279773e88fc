package org.walferry.primary.ship;

import com.google.protobuf.ByteString;
import java.io.Closeable;
import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import org.walferry.core.compression.TailEncoder;
import org.walferry.core.compression.Zeros;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.PageHeader;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.primary.wal.PgWal;
import org.walferry.proto.v1.TailPiece;

/** Cuts one segment in {@code pg_wal} into pieces of tail. For one thread at a time. */
final class OpenSegment implements Closeable {
    private final Segment segment;
    private final SegmentSize size;
    private final Path path;
    private final FileChannel file;
    private final TailEncoder encoder;
    private volatile Lsn sent;

    OpenSegment(Segment segment, SegmentSize size, Path path, Lsn from, TailEncoder encoder) throws IOException {
        this.segment = segment;
        this.size = size;
        this.path = path;
        this.encoder = encoder;
        sent = from;
        file = FileChannel.open(path, StandardOpenOption.READ);
    }

    long number() {
        return size.numberOf(segment);
    }

    Lsn end() {
        return size.startOf(number() + 1);
    }

    /** Where the last piece ended. */
    Lsn sent() {
        return sent;
    }

    /** After a failure the encoder is of no more use. */
    TailPiece nextUpTo(Lsn limit) throws IOException {
        TailPiece piece = readPiece(sent, limit).setTimeline(segment.timeline()).build();
        PgWal.requireNotRecycled(path);
        sent = sent.plus((long) piece.getLength() + piece.getPadding());
        return piece;
    }

    /** Zeros at the end of a piece travel as a count, however many follow. */
    private TailPiece.Builder readPiece(Lsn from, Lsn limit) throws IOException {
        ByteBuffer bytes = read(from, limit, encoder.input());
        int length = Zeros.lengthBeforePadding(bytes);
        int padding = bytes.remaining() - length;
        bytes.limit(length);
        ByteString compressed = ByteString.copyFrom(encoder.flush());
        while (padding >= PageHeader.PAGE_BYTES
                && from.plus((long) length + padding).isBefore(limit)) {
            ByteBuffer more = read(from.plus((long) length + padding), limit, encoder.input());
            if (Zeros.lengthBeforePadding(more) > 0) {
                break;
            }
            padding += more.remaining();
        }
        return TailPiece.newBuilder()
                .setStartLsn(from.value())
                .setPacked(compressed)
                .setLength(length)
                .setPadding(padding);
    }

    private ByteBuffer read(Lsn from, Lsn limit, ByteBuffer into) throws IOException {
        into.limit((int) Math.min(into.capacity(), limit.minus(from)));
        while (into.hasRemaining()) {
            if (file.read(into, (long) size.offsetOf(from) + into.position()) < 0) {
                throw new EOFException("a segment in pg_wal is too short");
            }
        }
        return into.flip();
    }

    @Override
    public void close() throws IOException {
        file.close();
    }
}
