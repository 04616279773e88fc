package org.walferry.core.compression;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** An input stream over content that comes a buffer at a time. */
public abstract class PieceStream extends InputStream {
    private @Nullable ByteBuffer piece = ByteBuffer.allocate(0);

    /** Null at the end. */
    protected abstract @Nullable ByteBuffer nextPiece() throws IOException;

    @Override
    public int read() throws IOException {
        byte[] one = new byte[1];
        return read(one, 0, 1) < 0 ? -1 : one[0] & 0xFF;
    }

    @Override
    public int read(byte[] into, int offset, int length) throws IOException {
        if (length == 0) {
            return 0;
        }
        while (piece != null && !piece.hasRemaining()) {
            piece = nextPiece();
        }
        if (piece == null) {
            return -1;
        }
        int count = Math.min(length, piece.remaining());
        piece.get(into, offset, count);
        return count;
    }
}
