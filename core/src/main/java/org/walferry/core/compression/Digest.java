package org.walferry.core.compression;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;

/**
 * Identifies content, however it was compressed.
 *
 * @param sha256 of the content up to its last byte that is not zero, so a segment's padding costs no hashing
 */
public record Digest(long size, String sha256) {
    /** Of the first {@code length} bytes, or of all if there are fewer. */
    public static Digest of(InputStream content, long length) throws IOException {
        Digester digester = new Digester();
        byte[] piece = new byte[1 << 16];
        for (int count = 1; count > 0; ) {
            count = content.readNBytes(piece, 0, (int) Math.min(piece.length, length - digester.size()));
            digester.add(ByteBuffer.wrap(piece, 0, count));
        }
        return digester.finish();
    }
}
