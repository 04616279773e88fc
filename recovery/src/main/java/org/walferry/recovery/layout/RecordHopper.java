package org.walferry.recovery.layout;

import static org.walferry.core.wal.PageHeader.PAGE_BYTES;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.PageHeader;

/**
 * Finds the CREATE TABLESPACE records of a segment. Every segment passes through here on its way
 * to replay, so it only hops from header to header, and checks nothing else.
 */
final class RecordHopper {

    private static final int CONTINUES = 1;
    private static final int LONG_HEADER = 2;

    /**
     * A short record's bytes. The first {@code headBytes} lie at {@code lsn}, and the rest, if a
     * page's end cut it, at {@code restLsn}.
     */
    record Found(Lsn lsn, byte[] bytes, int headBytes, Lsn restLsn) {
        boolean isTablespace() {
            return TablespaceRecord.beginsOne(ByteBuffer.wrap(bytes).order(ByteOrder.nativeOrder()), 0);
        }
    }

    /** Supplies the record that the previous segment's end cut. */
    interface Earlier {
        @Nullable
        Found cutRecord() throws IOException;
    }

    private final List<Found> found = new ArrayList<>();
    private @Nullable Found cut;

    private RecordHopper() {}

    static RecordHopper over(InputStream segment, Lsn start, Earlier earlier) throws IOException {
        RecordHopper hopper = new RecordHopper();
        byte[] chunk = new byte[16 * PAGE_BYTES];
        Lsn address = start;
        for (int count; (count = segment.readNBytes(chunk, 0, chunk.length)) >= PAGE_BYTES; ) {
            for (int offset = 0; offset + PAGE_BYTES <= count; offset += PAGE_BYTES) {
                ByteBuffer page =
                        ByteBuffer.wrap(chunk, offset, PAGE_BYTES).slice().order(ByteOrder.nativeOrder());
                if (page.getLong(8) != address.value()) {
                    hopper.cut = null;
                    return hopper;
                }
                if (address.equals(start) && mayContinueShortRecord(page)) {
                    hopper.cut = earlier.cutRecord();
                }
                hopper.hop(page, address);
                address = address.plus(PAGE_BYTES);
            }
        }
        return hopper;
    }

    /** The tablespace records that end in this segment. */
    List<Found> whole() {
        return found;
    }

    /** The start of a short record, of any kind, that goes on in the next segment. */
    @Nullable
    Found cut() {
        return cut;
    }

    private static boolean mayContinueShortRecord(ByteBuffer page) {
        int remaining = page.getInt(16);
        return (page.getShort(2) & CONTINUES) != 0 && remaining > 0 && remaining < TablespaceRecord.MAX_BYTES;
    }

    private void hop(ByteBuffer page, Lsn address) {
        int header = (page.getShort(2) & LONG_HEADER) != 0 ? PageHeader.LONG_BYTES : 24;
        if (cut != null && mayContinueShortRecord(page)) {
            byte[] bytes = Arrays.copyOf(cut.bytes(), cut.headBytes() + page.getInt(16));
            page.get(header, bytes, cut.headBytes(), page.getInt(16));
            Found joined = new Found(cut.lsn(), bytes, cut.headBytes(), address.plus(header));
            if (joined.isTablespace()) {
                found.add(joined);
            }
        }
        cut = null;
        long next = header + ((page.getShort(2) & CONTINUES) != 0 ? aligned(page.getInt(16)) : 0);
        while (next < PAGE_BYTES) {
            int at = (int) next;
            int length = page.getInt(at);
            if (length < TablespaceRecord.HEADER_BYTES) {
                return;
            }
            if (length > PAGE_BYTES - at) {
                cut = length <= TablespaceRecord.MAX_BYTES ? copy(page, address, at, PAGE_BYTES - at) : null;
            } else if (TablespaceRecord.beginsOne(page, at)) {
                found.add(copy(page, address, at, length));
            }
            next += aligned(length);
        }
    }

    private static Found copy(ByteBuffer page, Lsn address, int at, int length) {
        byte[] bytes = new byte[length];
        page.get(at, bytes);
        return new Found(address.plus(at), bytes, length, address.plus(at + length));
    }

    private static long aligned(int length) {
        return (Integer.toUnsignedLong(length) + 7) & ~7L;
    }
}
