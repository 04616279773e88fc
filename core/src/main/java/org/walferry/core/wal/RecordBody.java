package org.walferry.core.wal;

import java.io.IOException;
import org.jspecify.annotations.Nullable;
import org.walferry.core.wal.PageReader.Cut;

/** Reads the headers that lead to a record's main data. */
final class RecordBody {
    private static final int HIGHEST_BLOCK_ID = 32;
    private static final int TAG_SHORT_DATA = 255;
    private static final int TAG_LONG_DATA = 254;
    private static final int TAG_ORIGIN = 253;
    private static final int TAG_TOP_XID = 252;

    private static final int HAS_IMAGE = 0x10;
    private static final int SAME_RELATION = 0x80;
    private static final int IMAGE_HAS_HOLE = 0x01;
    private static final long GLOBAL_TABLESPACE = 1664;

    private final RecordReader record;
    private final Major major;

    RecordBody(RecordReader record, Major major) {
        this.record = record;
        this.major = major;
    }

    /** False if the record has none. */
    boolean seekMainData() throws IOException, Cut {
        int tag = record.readByte();
        for (; tag <= HIGHEST_BLOCK_ID; tag = record.readByte()) {
            record.skip(seekRelation() ? 16 : 4);
        }
        for (; tag == TAG_ORIGIN || tag == TAG_TOP_XID; tag = record.readByte()) {
            record.skip(tag == TAG_ORIGIN ? 2 : 4);
        }
        return (tag == TAG_SHORT_DATA || tag == TAG_LONG_DATA)
                && record.skipAllBut(tag == TAG_SHORT_DATA ? record.readByte() : record.readUnsignedInt());
    }

    /** The row of a heap record whose main data has its number at {@code offsetAt}; null outside the shared catalogs. */
    WalEvent.@Nullable SharedRow sharedRow(int offsetAt) throws IOException, Cut {
        if (record.readByte() != 0 || !seekRelation() || record.readUnsignedInt() != GLOBAL_TABLESPACE) {
            return null;
        }
        record.skip(4); // The database, which is none.
        long fileNumber = record.readUnsignedInt();
        long block = record.readUnsignedInt();
        if (!seekMainData()) {
            return null;
        }
        record.skip(offsetAt);
        return new WalEvent.SharedRow(fileNumber, block, record.readUnsignedShort());
    }

    /** Passes the start of a block's header. False if it names no relation, but shares that of the block before. */
    private boolean seekRelation() throws IOException, Cut {
        int flags = record.readByte();
        record.skip(2);
        if ((flags & HAS_IMAGE) != 0) {
            record.skip(4);
            int image = record.readByte();
            int compressed = major == Major.V14 ? 0x02 : 0x1C;
            record.skip((image & IMAGE_HAS_HOLE) != 0 && (image & compressed) != 0 ? 2 : 0);
        }
        return (flags & SAME_RELATION) == 0;
    }
}
