package org.walferry.core.compression;

import java.nio.ByteBuffer;

/** Finds and supplies the zeros that pad a segment closed early. */
public final class Zeros {
    private static final int BLOCK = 8192;
    private static final ByteBuffer ZEROS = ByteBuffer.allocateDirect(8 * BLOCK).asReadOnlyBuffer();

    private Zeros() {}

    /** How many of the remaining bytes come before the zeros at the end. */
    public static int lengthBeforePadding(ByteBuffer bytes) {
        int start = bytes.position();
        int length = bytes.remaining();
        while (length >= BLOCK && bytes.slice(start + length - BLOCK, BLOCK).mismatch(upTo(BLOCK)) < 0) {
            length -= BLOCK;
        }
        while (length > 0 && bytes.get(start + length - 1) == 0) {
            length--;
        }
        return length;
    }

    /** Some zeros: at least one if any are wanted, and never more than wanted. */
    public static ByteBuffer upTo(long wanted) {
        return ZEROS.slice(0, (int) Math.min(wanted, ZEROS.capacity()));
    }
}
