package org.walferry.core.compression;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import org.walferry.core.disk.Durable;

/** Writes a file from start to end, leaving holes where pieces end in zeros. */
public final class SparseWriter implements Closeable {
    private final FileChannel channel;
    private long position;

    public SparseWriter(Path file) throws IOException {
        channel = FileChannel.open(
                file, StandardOpenOption.CREATE, StandardOpenOption.TRUNCATE_EXISTING, StandardOpenOption.WRITE);
    }

    public void write(ByteBuffer piece) throws IOException {
        int significant = Zeros.lengthBeforePadding(piece);
        if (significant > 0) {
            Durable.writeFully(channel.position(position), piece.slice(piece.position(), significant));
        }
        position += piece.remaining();
    }

    /** Pads the file to its size, and syncs it, which spares PostgreSQL the wait when it takes the file in. */
    public void finish(long size) throws IOException {
        if (channel.size() < size) {
            Durable.writeFully(channel.position(size - 1), Zeros.upTo(1));
        }
        channel.force(false);
    }

    @Override
    public void close() throws IOException {
        channel.close();
    }
}
