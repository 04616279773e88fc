package org.walferry.core.compression;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.zip.CRC32C;

/** The layout of the skippable frames in a compressed file. All numbers are little-endian, as zstd's are. */
final class Trailer {
    static final int LENGTH_MAGIC = 0x184D2A50;
    static final int LENGTH_BYTES = 12;
    static final int BYTES = 8 + 8 + 32 + 64 + 4;

    private static final int MAGIC = 0x184D2A5E;
    private static final int NAME_BYTES = 64;

    private Trailer() {}

    static ByteBuffer allocate(int bytes) {
        return ByteBuffer.allocate(bytes).order(ByteOrder.LITTLE_ENDIAN);
    }

    static ByteBuffer lengthOf(ByteBuffer frame) {
        return allocate(LENGTH_BYTES)
                .putInt(LENGTH_MAGIC)
                .putInt(4)
                .putInt(frame.remaining())
                .flip();
    }

    /** {@code crc} has seen everything before the trailer. */
    static ByteBuffer encode(String name, Digest digest, CRC32C crc) {
        ByteBuffer trailer = allocate(BYTES)
                .putInt(MAGIC)
                .putInt(BYTES - 8)
                .putLong(digest.size())
                .put(HexFormat.of().parseHex(digest.sha256()))
                .put(padded(name));
        crc.update(trailer.slice(0, BYTES - 4));
        return trailer.putInt((int) crc.getValue()).flip();
    }

    static Digest decode(ByteBuffer trailer, Path file, String name) throws DamagedFileException {
        if (trailer.getInt(0) != MAGIC) {
            throw new DamagedFileException(file, "its end is missing");
        }
        if (!trailer.slice(48, NAME_BYTES).equals(ByteBuffer.wrap(padded(name)))) {
            throw new DamagedFileException(file, "it was not stored as " + name);
        }
        byte[] sha256 = new byte[32];
        trailer.get(16, sha256);
        return new Digest(trailer.getLong(8), HexFormat.of().formatHex(sha256));
    }

    private static byte[] padded(String name) {
        return Arrays.copyOf(name.getBytes(StandardCharsets.UTF_8), NAME_BYTES);
    }
}
