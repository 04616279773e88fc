package org.walferry.core.wal;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.zip.CRC32C;
import org.walferry.core.wal.PageReader.Cut;

/**
 * Reads one WAL record after another as a stream, so that a record of any size takes no memory.
 * Whatever is read from a record is unproven until {@link #finish} has checked its CRC.
 */
final class RecordReader {
    static final int HEADER_BYTES = 24;
    private static final int XID_AT = 4;
    private static final int PREVIOUS_AT = 8;
    static final int INFO_AT = 16;
    static final int MANAGER_AT = 17;
    static final int CRC_AT = 20;
    private static final int LONGEST_TEXT = 1024;

    private final PageReader pages;
    private final CRC32C crc = new CRC32C();
    private final byte[] headerBytes = new byte[HEADER_BYTES];
    private final ByteBuffer header = ByteBuffer.wrap(headerBytes).order(ByteOrder.nativeOrder());
    private final byte[] fieldBytes = new byte[LONGEST_TEXT];
    private final ByteBuffer field = ByteBuffer.wrap(fieldBytes).order(ByteOrder.nativeOrder());

    private long start;
    private long previousStart;
    private long unread;

    RecordReader(PageReader pages) {
        this.pages = pages;
    }

    /** Reads the header of the record at the pages' position. */
    void begin() throws IOException, Cut {
        start = pages.position();
        int length = pages.peekLength();
        if (length < HEADER_BYTES) {
            throw new Cut(false);
        }
        pages.take(HEADER_BYTES, length, headerBytes, null);
        // A whole record left over from an earlier use of the page has a good CRC, but not this link.
        if (previousStart != 0 && header.getLong(PREVIOUS_AT) != previousStart) {
            throw new Cut(false);
        }
        unread = (long) length - HEADER_BYTES;
        crc.reset();
    }

    /** Passes the rest of the record, and checks all of it. */
    void finish() throws IOException, Cut {
        skip(unread);
        crc.update(headerBytes, 0, CRC_AT);
        if ((int) crc.getValue() != header.getInt(CRC_AT)) {
            throw new Cut(false);
        }
        previousStart = start;
    }

    Lsn start() {
        return new Lsn(start);
    }

    /** Passes the rest of the record, to learn where it ends. */
    Lsn end() throws IOException, Cut {
        skip(unread);
        return new Lsn(pages.alignedPosition());
    }

    long xid() {
        return Integer.toUnsignedLong(header.getInt(XID_AT));
    }

    int manager() {
        return Byte.toUnsignedInt(headerBytes[MANAGER_AT]);
    }

    /** The half of the info byte that belongs to the resource manager. */
    int operation() {
        return headerBytes[INFO_AT] & 0xF0;
    }

    int readByte() throws IOException, Cut {
        return Byte.toUnsignedInt(read(1).get(0));
    }

    int readUnsignedShort() throws IOException, Cut {
        return Short.toUnsignedInt(read(2).getShort(0));
    }

    long readUnsignedInt() throws IOException, Cut {
        return Integer.toUnsignedLong(read(4).getInt(0));
    }

    long readLong() throws IOException, Cut {
        return read(8).getLong(0);
    }

    /** Reads a NUL-terminated string that is the record's last field. */
    String readText() throws IOException, Cut {
        int available = (int) Math.min(unread, LONGEST_TEXT);
        read(available);
        int length = 0;
        while (length < available && fieldBytes[length] != 0) {
            length++;
        }
        return new String(fieldBytes, 0, length, UTF_8);
    }

    void skip(long length) throws IOException, Cut {
        pages.take(length, claim(length), null, crc);
    }

    /** Passes all but the record's last bytes. False if fewer are left. */
    boolean skipAllBut(long length) throws IOException, Cut {
        if (length > unread) {
            return false;
        }
        skip(unread - length);
        return true;
    }

    private ByteBuffer read(int length) throws IOException, Cut {
        pages.take(length, claim(length), fieldBytes, crc);
        return field;
    }

    /** Counts bytes as read, and returns how many were unread before. */
    private long claim(long length) throws Cut {
        if (length > unread) {
            throw new Cut(false);
        }
        unread -= length;
        return unread + length;
    }
}
