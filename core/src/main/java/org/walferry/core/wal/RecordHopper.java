package org.walferry.core.wal;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Finds the CREATE TABLESPACE records of a segment. Every segment passes through here on its way to replay, so within a
 * page it only hops from header to header, where a {@link RecordReader} would check every byte. The launcher has the JIT
 * compile {@code hop} early, by name.
 */
public final class RecordHopper {
    /**
     * A short record's bytes. The first {@code headBytes} lie at {@code lsn}, and the rest, if a
     * page's end cut it, at {@code restLsn}.
     */
    public record Found(Lsn lsn, byte[] bytes, int headBytes, Lsn restLsn) {
        public boolean isTablespace() {
            return TablespaceRecord.beginsOne(ByteBuffer.wrap(bytes).order(ByteOrder.nativeOrder()), 0);
        }
    }

    /** Supplies the record that the previous segment's end cut. */
    public interface Earlier {
        @Nullable
        Found cutRecord() throws IOException;
    }

    private final List<Found> found = new ArrayList<>();
    private @Nullable Found cut;

    private RecordHopper() {}

    public static RecordHopper over(ClusterFacts facts, long number, InputStream segment, Earlier earlier)
            throws IOException {
        RecordHopper hopper = new RecordHopper();
        PageReader pages = new PageReader(facts, facts.segmentSize().startOf(number), segment);
        try {
            long owed = pages.openNextPage();
            if (mayEndShortRecord(owed)) {
                hopper.cut = earlier.cutRecord();
            }
            while (true) {
                hopper.hop(pages.restOfPage(), new Lsn(pages.position()), owed);
                owed = pages.openNextPage();
            }
        } catch (PageReader.Cut noMorePages) {
            if (pages.position() != facts.segmentSize().startOf(number + 1).value()) {
                hopper.cut = null;
            }
            return hopper;
        }
    }

    /** Over one page, as {@link #hop} takes it, after a page that ended with {@code cut}. */
    static RecordHopper overPage(ByteBuffer page, Lsn address, long owed, @Nullable Found cut) {
        RecordHopper hopper = new RecordHopper();
        hopper.cut = cut;
        hopper.hop(page, address, owed);
        return hopper;
    }

    /** The tablespace records that end in this segment. */
    public List<Found> whole() {
        return found;
    }

    /** The start of a short record, of any kind, that goes on in the next segment. */
    public @Nullable Found cut() {
        return cut;
    }

    static boolean mayEndShortRecord(long owed) {
        return owed > 0 && owed < TablespaceRecord.MAX_BYTES;
    }

    /** @param page without its header, and starting with {@code owed} bytes of an earlier record */
    private void hop(ByteBuffer page, Lsn address, long owed) {
        if (cut != null && mayEndShortRecord(owed)) {
            byte[] bytes = Arrays.copyOf(cut.bytes(), cut.headBytes() + (int) owed);
            page.get(0, bytes, cut.headBytes(), (int) owed);
            Found joined = new Found(cut.lsn(), bytes, cut.headBytes(), address);
            if (joined.isTablespace()) {
                found.add(joined);
            }
        }
        cut = null;
        int end = page.limit();
        long next = aligned(owed);
        while (next < end) {
            int at = (int) next;
            int length = page.getInt(at);
            if (length < RecordReader.HEADER_BYTES) {
                return;
            }
            if (length > end - at) {
                cut = length <= TablespaceRecord.MAX_BYTES ? copy(page, address, at, end - at) : null;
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

    private static long aligned(long length) {
        return (length + 7) & ~7L;
    }
}
