package org.walferry.core.wal;

import org.walferry.core.Failure;
import org.walferry.core.wal.WalName.Segment;

/** A cluster's WAL segment size, and the arithmetic between positions, numbers and names. */
public record SegmentSize(int bytes) {
    public SegmentSize {
        if (Integer.bitCount(bytes) != 1 || bytes < (1 << 20)) {
            throw new Failure(
                    bytes + " bytes is not a WAL segment size",
                    "PostgreSQL uses a power of two from 1 MB to 1 GB; check where this value came from");
        }
    }

    /** The number of the segment that holds the byte at this position. */
    public long numberOf(Lsn lsn) {
        return lsn.value() >>> shift();
    }

    public long numberOf(Segment segment) {
        return (Integer.toUnsignedLong(segment.high()) << (32 - shift())) + Integer.toUnsignedLong(segment.low());
    }

    /** The number of the segment that holds the last byte before {@code end}. */
    public long numberBefore(Lsn end) {
        return end.equals(Lsn.ZERO) ? 0 : numberOf(end.plus(-1));
    }

    public Lsn startOf(long number) {
        return new Lsn(number << shift());
    }

    public int offsetOf(Lsn lsn) {
        return (int) (lsn.value() & (bytes - 1));
    }

    public Segment segment(int timeline, long number) {
        int lowBits = 32 - shift();
        return new Segment(timeline, (int) (number >>> lowBits), (int) number & ((1 << lowBits) - 1));
    }

    private int shift() {
        return Integer.numberOfTrailingZeros(bytes);
    }
}
