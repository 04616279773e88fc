package org.walferry.core.wal;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.walferry.core.wal.EventDecoder.TABLESPACE_MANAGER;
import static org.walferry.core.wal.RecordReader.CRC_AT;
import static org.walferry.core.wal.RecordReader.HEADER_BYTES;
import static org.walferry.core.wal.RecordReader.INFO_AT;
import static org.walferry.core.wal.RecordReader.MANAGER_AT;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.zip.CRC32C;

/**
 * The WAL record of a CREATE TABLESPACE, or the first bytes of one: a header, the length of the
 * data, an OID and a path. Its path can be blanked by zeroing the leading slash, which keeps the
 * length and lets the path be read back.
 */
public final class TablespaceRecord {
    /** With the longest path that PostgreSQL allows. */
    static final int MAX_BYTES = HEADER_BYTES + 5 + 4 + 1024;

    private static final int MAX_SHORT_FORM = HEADER_BYTES + 2 + 255;

    private final ByteBuffer bytes;

    /** Wraps bytes for which {@link #beginsOne} holds. They are changed in place. */
    public TablespaceRecord(byte[] bytes) {
        this.bytes = ByteBuffer.wrap(bytes).order(ByteOrder.nativeOrder());
    }

    /** Whether a whole header is at {@code at}, and is that of a tablespace with a path. */
    static boolean beginsOne(ByteBuffer buffer, int at) {
        if (buffer.limit() - at < HEADER_BYTES || buffer.get(at + MANAGER_AT) != TABLESPACE_MANAGER) {
            return false;
        }
        int length = buffer.getInt(at);
        return (buffer.get(at + INFO_AT) & 0xF0) == 0 && length > pathOffset(length) + 1 && length <= MAX_BYTES;
    }

    public long oid() {
        return Integer.toUnsignedLong(bytes.getInt(pathOffset(length()) - 4));
    }

    public String path() {
        int afterSlash = pathOffset(length()) + 1;
        return "/" + new String(bytes.array(), afterSlash, length() - afterSlash - 1, UTF_8);
    }

    /** Whether all of it is here and matches its CRC, with the path as written or blanked. */
    public boolean isSound() {
        if (bytes.limit() != length()) {
            return false;
        }
        int difference = bytes.getInt(CRC_AT) ^ crc(bytes.array());
        return difference == 0 || difference == crcChange();
    }

    /** Blanks the path. With only the first bytes here, does the share that falls on them. */
    public void blank() {
        int path = pathOffset(length());
        if (bytes.limit() > path) {
            bytes.put(path, (byte) 0);
        }
        boolean whole = bytes.limit() == length();
        bytes.putInt(CRC_AT, whole ? crc(bytes.array()) : bytes.getInt(CRC_AT) ^ crcChange());
    }

    private int length() {
        return bytes.getInt(0);
    }

    /** A CRC is linear, so what zeroing the slash does to it does not depend on the other bytes. */
    private int crcChange() {
        byte[] slashOnly = new byte[length()];
        slashOnly[pathOffset(length())] = '/';
        return crc(slashOnly) ^ crc(new byte[length()]);
    }

    private static int pathOffset(int length) {
        return HEADER_BYTES + (length <= MAX_SHORT_FORM ? 2 : 5) + 4;
    }

    private static int crc(byte[] record) {
        CRC32C crc = new CRC32C();
        crc.update(record, HEADER_BYTES, record.length - HEADER_BYTES);
        crc.update(record, 0, CRC_AT);
        return (int) crc.getValue();
    }
}
