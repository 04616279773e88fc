package org.walferry.core.wal;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.Optional;
import org.walferry.core.Failure;
import org.walferry.core.wal.WalName.Segment;

/** The header of a WAL page. A segment's first one says which cluster and position it is from. */
public final class PageHeader {
    public static final int PAGE_BYTES = 8192;

    /** The length of the header on a segment's first page. */
    public static final int LONG_BYTES = 40;

    static final int SHORT_BYTES = 24;

    static final int MAGIC_AT = 0;
    static final int FLAGS_AT = 2;
    static final int TIMELINE_AT = 4;
    static final int ADDRESS_AT = 8;
    static final int CONTINUATION_BYTES_AT = 16;
    static final int SYSTEM_IDENTIFIER_AT = 24;
    static final int SEGMENT_SIZE_AT = 32;
    static final int PAGE_SIZE_AT = 36;

    static final int CONTINUES_RECORD = 1;
    static final int IS_LONG = 2;

    private static final String CHECK_THE_SOURCE =
            "the file is damaged or misnamed; check the copy in the primary's pg_wal, and its disk";

    private PageHeader() {}

    /** Refuses bytes that are not the start of this cluster's segment. Leaves the buffer as it is. */
    public static void requireFirstPage(ByteBuffer start, Segment segment, ClusterFacts facts) {
        Optional<Failure> fault = faultOf(start, segment, facts);
        if (fault.isPresent()) {
            throw fault.get();
        }
    }

    /** Whether the file exists and starts as that segment; a recycled file in pg_wal does not. */
    public static boolean holds(Path file, Segment segment, ClusterFacts facts) throws IOException {
        try (InputStream in = Files.newInputStream(file)) {
            return faultOf(ByteBuffer.wrap(in.readNBytes(LONG_BYTES)), segment, facts)
                    .isEmpty();
        } catch (NoSuchFileException absent) {
            return false;
        }
    }

    private static Optional<Failure> faultOf(ByteBuffer start, Segment segment, ClusterFacts facts) {
        ByteBuffer page = start.slice().order(ByteOrder.nativeOrder());
        if (page.remaining() < LONG_BYTES) {
            return damaged(segment, "is only " + page.remaining() + " bytes long");
        }
        int magic = page.getChar(MAGIC_AT);
        long identifier = page.getLong(SYSTEM_IDENTIFIER_AT);
        boolean isLong = (page.getChar(FLAGS_AT) & IS_LONG) != 0;
        // Before the magic is compared: after an upgrade both differ, and this is the useful message.
        if (isLong && Major.withPageMagic(magic).isPresent() && identifier != facts.systemIdentifier()) {
            return Optional.of(foreign(segment, identifier, facts));
        }
        int expectedMagic = Major.of(facts.major()).pageMagic;
        if (magic != expectedMagic) {
            return damaged(
                    segment,
                    "has page magic %04X, where PostgreSQL %d writes %04X"
                            .formatted(magic, facts.major(), expectedMagic));
        }
        if (!isLong) {
            return damaged(segment, "does not start with a segment's first page");
        }
        return misplaced(page, segment, facts.segmentSize());
    }

    private static Optional<Failure> misplaced(ByteBuffer page, Segment segment, SegmentSize size) {
        if (page.getInt(SEGMENT_SIZE_AT) != size.bytes()) {
            return damaged(
                    segment,
                    "has segment size %d, where this cluster's is %d"
                            .formatted(page.getInt(SEGMENT_SIZE_AT), size.bytes()));
        }
        if (page.getInt(PAGE_SIZE_AT) != PAGE_BYTES) {
            return damaged(segment, "has page size " + page.getInt(PAGE_SIZE_AT) + ", not " + PAGE_BYTES);
        }
        Lsn address = new Lsn(page.getLong(ADDRESS_AT));
        if (size.offsetOf(address) != 0
                || !size.segment(segment.timeline(), size.numberOf(address)).equals(segment)) {
            return damaged(segment, "starts at address " + address + ", which is not where its name says");
        }
        // A timeline's first segment starts as a copy of its parent's, so an older one is in order.
        int timeline = page.getInt(TIMELINE_AT);
        if (timeline < 1 || timeline > segment.timeline()) {
            return damaged(segment, "was written on timeline " + Integer.toUnsignedString(timeline));
        }
        return Optional.empty();
    }

    private static Failure foreign(Segment segment, long identifier, ClusterFacts facts) {
        return new Failure(
                "segment %s is from another cluster: its system identifier is %s, and this archive's is %s"
                        .formatted(segment, Long.toUnsignedString(identifier), facts.identifierText()),
                "if the primary was re-created or upgraded, run `walferry init` with a new --home and"
                        + " invite its standbys again; the old home stays restorable");
    }

    private static Optional<Failure> damaged(Segment segment, String fault) {
        return Optional.of(new Failure("segment " + segment + " " + fault, CHECK_THE_SOURCE));
    }
}
