package org.walferry.core.wal;

import java.io.Closeable;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.OptionalInt;

/**
 * Compares WAL with a copy of the same segment, which it reads once, from the start.
 *
 * <p>A delivered CREATE TABLESPACE record may have its path blanked, and so lies rewritten in {@code pg_wal} and in the
 * first segment of the next timeline. That changes its CRC and one slash, and neither counts as a difference here. Any
 * other record that differs by a slash alone shows it in its CRC.
 */
public final class WalComparison implements Closeable {
    private static final int BLOCK = 1 << 16;
    /** What precedes the CRC in such a record's header: no flags, the tablespace manager, padding. */
    private static final byte[] BEFORE_TABLESPACE_CRC = {0, 5, 0, 0};

    private final InputStream copy;
    private final byte[] block = new byte[BLOCK];
    private int blockStart;
    private int blockLength;

    public WalComparison(InputStream copy) {
        this.copy = copy;
    }

    /** The offset of the first byte of {@code start} that {@code whole} lacks or has otherwise. Closes neither. */
    public static OptionalInt firstDifference(InputStream start, InputStream whole) throws IOException {
        WalComparison comparison = new WalComparison(whole);
        byte[] piece = new byte[BLOCK];
        for (int offset = 0; ; offset += BLOCK) {
            int count = start.readNBytes(piece, 0, BLOCK);
            OptionalInt difference = comparison.firstDifference(offset, ByteBuffer.wrap(piece, 0, count));
            if (difference.isPresent() || count < BLOCK) {
                return difference;
            }
        }
    }

    /** Whether bytes at this offset can still be compared. */
    public boolean canReach(int offset) {
        return offset >= blockStart;
    }

    /** The offset of the first of these bytes that the copy lacks or has otherwise. Leaves the buffer as it is. */
    public OptionalInt firstDifference(int offset, ByteBuffer bytes) throws IOException {
        for (int done = 0; done < bytes.remaining(); ) {
            if (!load(offset + done)) {
                return OptionalInt.of(offset + done);
            }
            int at = offset + done - blockStart;
            int count = Math.min(blockLength - at, bytes.remaining() - done);
            int same = ByteBuffer.wrap(block, at, count).mismatch(bytes.slice(bytes.position() + done, count));
            if (same >= 0 && !mayBeRewritten(at + same, bytes.get(bytes.position() + done + same))) {
                return OptionalInt.of(offset + done + same);
            }
            done += same < 0 ? count : same + 1;
        }
        return OptionalInt.empty();
    }

    /** False if the copy ends before this offset. */
    private boolean load(int offset) throws IOException {
        while (offset >= blockStart + blockLength) {
            blockStart += blockLength;
            blockLength = copy.readNBytes(block, 0, BLOCK);
            if (blockLength == 0) {
                return false;
            }
        }
        return true;
    }

    /** Records and blocks both start at multiples of 8, so the word with a CRC lies within one block. */
    private boolean mayBeRewritten(int at, byte other) {
        int word = at & ~7;
        boolean isSlash = (block[at] == '/' && other == 0) || (block[at] == 0 && other == '/');
        return isSlash || (at >= word + 4 && Arrays.equals(block, word, word + 4, BEFORE_TABLESPACE_CRC, 0, 4));
    }

    @Override
    public void close() throws IOException {
        copy.close();
    }
}
