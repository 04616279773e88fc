package org.walferry.core.wal;

import static org.walferry.core.wal.PageHeader.PAGE_BYTES;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * Looks through WAL that comes a piece at a time, from a segment's start on. It finds a CREATE TABLESPACE record by its
 * header, and so before its last byte has been passed.
 */
public final class StreamInspector {
    public enum Verdict {
        PLAIN,
        TABLESPACE,
        /** A page is not the one that belongs at its position. */
        MISPLACED_PAGE
    }

    private final ClusterFacts facts;
    private final byte[] bytes = new byte[PAGE_BYTES];
    private final ByteBuffer page = ByteBuffer.wrap(bytes).order(ByteOrder.nativeOrder());
    private RecordHopper.@Nullable Earlier earlier;
    private RecordHopper.@Nullable Found cut;
    private Lsn address;
    private int filled;

    public StreamInspector(ClusterFacts facts, long number, RecordHopper.Earlier earlier) {
        this.facts = facts;
        this.earlier = earlier;
        address = facts.segmentSize().startOf(number);
    }

    /** Leaves the buffer as it is. After any verdict but {@link Verdict#PLAIN} it is of no more use. */
    public Verdict inspect(ByteBuffer piece) throws IOException {
        for (int at = piece.position(); at < piece.limit(); ) {
            int count = Math.min(piece.limit() - at, PAGE_BYTES - filled);
            piece.get(at, bytes, filled, count);
            at += count;
            filled += count;
            Verdict verdict = inspectPage();
            if (verdict != Verdict.PLAIN) {
                return verdict;
            }
            if (filled == PAGE_BYTES) {
                address = address.plus(PAGE_BYTES);
                filled = 0;
            }
        }
        return Verdict.PLAIN;
    }

    /** A page that is not full is gone over again with each piece, as if zeros followed. */
    private Verdict inspectPage() throws IOException {
        int header = facts.segmentSize().offsetOf(address) == 0 ? PageHeader.LONG_BYTES : PageHeader.SHORT_BYTES;
        boolean afterSwitch = page.getLong(PageHeader.MAGIC_AT) == 0 && header == PageHeader.SHORT_BYTES;
        if (filled < header || afterSwitch) {
            return Verdict.PLAIN;
        }
        if (page.getChar(PageHeader.MAGIC_AT) != Major.of(facts.major()).pageMagic
                || page.getLong(PageHeader.ADDRESS_AT) != address.value()) {
            return Verdict.MISPLACED_PAGE;
        }
        long owed = (page.getChar(PageHeader.FLAGS_AT) & PageHeader.CONTINUES_RECORD) == 0
                ? 0
                : Integer.toUnsignedLong(page.getInt(PageHeader.CONTINUATION_BYTES_AT));
        if (earlier != null && RecordHopper.mayEndShortRecord(owed)) {
            cut = earlier.cutRecord();
        }
        earlier = null;
        Arrays.fill(bytes, filled, PAGE_BYTES, (byte) 0);
        ByteBuffer records = page.slice(header, PAGE_BYTES - header).order(ByteOrder.nativeOrder());
        RecordHopper hopper = RecordHopper.overPage(records, address.plus(header), owed, cut);
        RecordHopper.Found last = hopper.cut();
        cut = filled == PAGE_BYTES ? last : cut;
        return hopper.whole().isEmpty() && (last == null || !last.isTablespace()) ? Verdict.PLAIN : Verdict.TABLESPACE;
    }
}
