package org.walferry.core.wal;

import static org.walferry.core.wal.PageHeader.PAGE_BYTES;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.zip.Checksum;
import org.jspecify.annotations.Nullable;

/** Hands out the bytes of consecutive WAL pages without their headers, checking each header. */
final class PageReader {
    /** Why the record being read has no further bytes. Control flow, so it has no stack trace. */
    static final class Cut extends Exception {
        private static final long serialVersionUID = 1;

        /** True when a crash cut the record and sound WAL goes on at the reader's position. */
        final boolean abandoned;

        Cut(boolean abandoned) {
            super(null, null, false, false);
            this.abandoned = abandoned;
        }
    }

    private final InputStream in;
    private final ClusterFacts facts;
    private final Major major;

    // Divides every segment size, so that a read never opens the next segment before it is needed.
    private final byte[] buffer = new byte[8 * PAGE_BYTES];
    private final ByteBuffer fields = ByteBuffer.wrap(buffer).order(ByteOrder.nativeOrder());

    private long bufferStart;
    private int filled;
    private int next;
    private int pageEnd;
    private int timeline;

    PageReader(ClusterFacts facts, Lsn segmentStart, InputStream in) {
        this.in = in;
        this.facts = facts;
        this.major = Major.of(facts.major());
        this.bufferStart = segmentStart.value();
    }

    /** The position of the next byte, or of the page header before it. */
    long position() {
        return bufferStart + next;
    }

    /** The position rounded up to where a record may start. */
    long alignedPosition() {
        return (position() + 7) & ~7L;
    }

    /** Gives up the rest of this page and opens the next, or the first. Returns how many bytes of an earlier record are still to come. */
    long openNextPage() throws IOException, Cut {
        next = pageEnd;
        int header = openPage();
        return has(header, PageHeader.CONTINUES_RECORD) ? continuationBytes(header) : 0;
    }

    /** From the position to the end of its page, which must be whole. Good until the next page is opened. */
    ByteBuffer restOfPage() throws Cut {
        if (pageEnd % PAGE_BYTES != 0) {
            throw new Cut(false);
        }
        return fields.slice(next, pageEnd - next).order(ByteOrder.nativeOrder());
    }

    /** Moves to where the next record starts. */
    void seekRecord() throws IOException, Cut {
        next = (next + 7) & ~7;
        if (next >= pageEnd && has(openPage(), PageHeader.CONTINUES_RECORD)) {
            throw new Cut(false);
        }
    }

    /** The length field of the record that starts here; alignment keeps it on one page. */
    int peekLength() throws Cut {
        if (pageEnd - next < 4) {
            throw new Cut(false);
        }
        return fields.getInt(next);
    }

    /**
     * Passes {@code length} bytes of a record that has {@code owed} bytes left, these included.
     *
     * @param copy receives the bytes from index 0, if given
     */
    void take(long length, long owed, byte @Nullable [] copy, @Nullable Checksum crc) throws IOException, Cut {
        for (long done = 0; done < length; ) {
            if (next == pageEnd) {
                continueOnNextPage(owed - done);
            }
            int step = (int) Math.min(length - done, pageEnd - next);
            if (copy != null) {
                System.arraycopy(buffer, next, copy, (int) done, step);
            }
            if (crc != null) {
                crc.update(buffer, next, step);
            }
            next += step;
            done += step;
        }
    }

    /** Gives up the rest of this segment, as a switch record does. Reads nothing yet. */
    void leaveSegment() {
        long size = facts.segmentSize().bytes();
        next += (int) (-position() & (size - 1));
        pageEnd = next;
    }

    private void continueOnNextPage(long owed) throws IOException, Cut {
        int header = openPage();
        if (has(header, major.abandonedFlag)) {
            throw new Cut(true);
        }
        if (!has(header, PageHeader.CONTINUES_RECORD) || continuationBytes(header) != owed) {
            throw new Cut(false);
        }
    }

    /** Steps over the header at the position, and returns its index in the buffer. */
    private int openPage() throws IOException, Cut {
        if (next % PAGE_BYTES != 0) {
            throw new Cut(false); // The input ended inside a page.
        }
        if (next >= filled) {
            refill();
        }
        int header = next;
        boolean first = (position() & (facts.segmentSize().bytes() - 1)) == 0;
        int headerBytes = first ? PageHeader.LONG_BYTES : PageHeader.SHORT_BYTES;
        if (filled - header < headerBytes || !belongsHere(header, first)) {
            throw new Cut(false);
        }
        timeline = fields.getInt(header + PageHeader.TIMELINE_AT);
        next = header + headerBytes;
        pageEnd = Math.min(header + PAGE_BYTES, filled);
        return header;
    }

    private boolean belongsHere(int header, boolean first) {
        return fields.getChar(header + PageHeader.MAGIC_AT) == major.pageMagic
                && fields.getLong(header + PageHeader.ADDRESS_AT) == position()
                && fields.getInt(header + PageHeader.TIMELINE_AT) >= timeline
                && has(header, PageHeader.IS_LONG) == first
                && (!first || fields.getLong(header + PageHeader.SYSTEM_IDENTIFIER_AT) == facts.systemIdentifier());
    }

    private void refill() throws IOException, Cut {
        for (long gap = (long) next - filled; gap > 0; ) {
            long skipped = in.skip(gap);
            if (skipped <= 0 && in.read() < 0) {
                throw new Cut(false);
            }
            gap -= Math.max(skipped, 1);
        }
        bufferStart += next;
        next = 0;
        pageEnd = 0;
        filled = in.readNBytes(buffer, 0, buffer.length);
    }

    private boolean has(int header, int flag) {
        return (fields.getChar(header + PageHeader.FLAGS_AT) & flag) != 0;
    }

    private long continuationBytes(int header) {
        return Integer.toUnsignedLong(fields.getInt(header + PageHeader.CONTINUATION_BYTES_AT));
    }
}
