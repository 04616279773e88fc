package org.walferry.core.wal;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.time.Instant;
import java.util.Arrays;
import java.util.zip.CRC32C;
import org.walferry.core.wal.WalEvent.Abort;
import org.walferry.core.wal.WalEvent.Commit;
import org.walferry.core.wal.WalEvent.CreateTablespace;
import org.walferry.core.wal.WalEvent.RestorePoint;

/** Writes WAL as PostgreSQL 15 lays it out, for tests that need exact positions and no server. */
@SuppressWarnings("ByteBufferBackingArray") // Every buffer here comes from allocate.
public final class WalBuilder {
    public static final SegmentSize SIZE = new SegmentSize(1 << 20);
    public static final ClusterFacts FACTS = new ClusterFacts(7_400_000_000_000_000_001L, 15, SIZE);

    private static final int HEAP_MANAGER = 10;

    private final ClusterFacts facts;
    private final long start;
    private byte[] wal = new byte[0];
    private int length;
    private int timeline = 1;
    private long previous;
    private int nextPageFlags;
    private Lsn end;

    /** WAL of {@link #FACTS} on timeline 1, from the start of the segment with this number. */
    public WalBuilder(long firstSegment) {
        this(FACTS, firstSegment);
    }

    public WalBuilder(ClusterFacts facts, long firstSegment) {
        this.facts = facts;
        this.end = facts.segmentSize().startOf(firstSegment);
        this.start = end.value();
    }

    /** A copy that goes on from here on another timeline. */
    public WalBuilder fork(int child) {
        WalBuilder copy = new WalBuilder(facts, facts.segmentSize().numberOf(new Lsn(start)));
        copy.wal = wal.clone();
        copy.length = length;
        copy.previous = previous;
        copy.end = end;
        copy.timeline = child;
        return copy;
    }

    public Commit commit(long xid, Instant time) {
        return new Commit(record(1, 0x00, xid, fields(8).putLong(micros(time))), end, xid, time);
    }

    /** A commit made long by its list of subtransactions. */
    public Commit commit(long xid, Instant time, int subtransactions) {
        ByteBuffer data =
                fields(16 + 4 * subtransactions).putLong(micros(time)).putInt(2).putInt(subtransactions);
        return new Commit(record(1, 0x80, xid, data), end, xid, time);
    }

    public Abort abort(long xid, Instant time) {
        return new Abort(record(1, 0x20, xid, fields(8).putLong(micros(time))), end, xid, time);
    }

    public RestorePoint restorePoint(String name, Instant time) {
        ByteBuffer data = fields(72).putLong(micros(time)).put(name.getBytes(StandardCharsets.UTF_8));
        return new RestorePoint(record(0, 0x70, 0, data), end, name, time);
    }

    public CreateTablespace createTablespace(long oid, String path) {
        byte[] text = path.getBytes(StandardCharsets.UTF_8);
        return new CreateTablespace(
                record(5, 0, 0, fields(5 + text.length).putInt((int) oid).put(text)), end, oid, path);
    }

    /** The first records of a DROP DATABASE: the mark on its row, and the delete. Returns where the mark starts. */
    public Lsn beginDropDatabase(long xid, int row) {
        Lsn mark = updateDatabaseInPlace(row);
        deleteDatabaseRow(xid, row);
        return mark;
    }

    public Lsn updateDatabaseInPlace(int row) {
        return record(HEAP_MANAGER, 0x70, 0, pgDatabaseBlock(), fields(2).putShort((short) row));
    }

    public void deleteDatabaseRow(long xid, int row) {
        record(
                HEAP_MANAGER,
                0x10,
                xid,
                pgDatabaseBlock(),
                fields(8).putInt((int) xid).putShort((short) row));
    }

    public Lsn removeDatabaseFiles(long xid) {
        return record(4, 0x20, xid, fields(12));
    }

    public Lsn changeSequence() {
        return record(15, 0, 0, fields(40));
    }

    public void prepare(long xid) {
        record(1, 0x10, xid, fields(72));
    }

    /** Gives all five limits this value. */
    public void changeLimits(int value) {
        ByteBuffer data = fields(28);
        ControlFile.LIMITS.forEach(name -> data.putInt(value));
        record(0, 0x60, 0, data);
    }

    private static byte[] pgDatabaseBlock() {
        return fields(20).putInt(0).putInt(1664).putInt(0).putInt(1262).array();
    }

    /** A record of no interest with this much data. */
    public void filler(int bytes) {
        ByteBuffer data = fields(bytes);
        Arrays.fill(data.array(), (byte) 7);
        record(HEAP_MANAGER, 0, 0, data);
    }

    /** Fills the segment until exactly this many bytes, a multiple of 8 below 4096, are left. */
    public void fillSegmentBut(int bytes) {
        int size = facts.segmentSize().bytes();
        while (size - length % size > 8000) {
            filler(300);
        }
        filler(size - length % size - bytes - 29);
    }

    /** Ends the segment as pg_switch_wal does. */
    public void switchSegment() {
        record(0, 0x40, 0, fields(0));
        length += -length & (facts.segmentSize().bytes() - 1);
    }

    /** Starts a record and loses all of it beyond this page, as a crash does. The next record overwrites it. */
    public void abandonedRecord() {
        long lastWhole = previous;
        Lsn lastEnd = end;
        filler(3 * PageHeader.PAGE_BYTES);
        length = (int) (previous - start) / PageHeader.PAGE_BYTES * PageHeader.PAGE_BYTES + PageHeader.PAGE_BYTES;
        Arrays.fill(wal, length, wal.length, (byte) 0);
        previous = lastWhole;
        end = lastEnd;
        nextPageFlags = Major.of(facts.major()).abandonedFlag;
    }

    /** The end of the last record. */
    public Lsn end() {
        return end;
    }

    /** The number of the segment that the next record goes into. */
    public long openSegment() {
        return facts.segmentSize().numberOf(new Lsn(start + length));
    }

    public int timeline() {
        return timeline;
    }

    /** Everything written, without padding after it. */
    public byte[] bytes() {
        return Arrays.copyOf(wal, length);
    }

    /** One segment, padded with zeros. */
    public byte[] segment(long number) {
        int from = (int) (facts.segmentSize().startOf(number).value() - start);
        return Arrays.copyOfRange(wal, from, from + facts.segmentSize().bytes());
    }

    private Lsn record(int manager, int info, long xid, ByteBuffer data) {
        return record(manager, info, xid, new byte[0], data);
    }

    private Lsn record(int manager, int info, long xid, byte[] blockHeader, ByteBuffer data) {
        int size = data.capacity();
        ByteBuffer record = fields(24 + blockHeader.length + (size == 0 ? 0 : size < 256 ? 2 : 5) + size);
        record.putInt(record.capacity())
                .putInt((int) xid)
                .putLong(previous)
                .put((byte) info)
                .put((byte) manager);
        record.position(24).put(blockHeader);
        if (size >= 256) {
            record.put((byte) 254).putInt(size);
        } else if (size > 0) {
            record.put((byte) 255).put((byte) size);
        }
        record.put(data.array());
        CRC32C crc = new CRC32C();
        crc.update(record.array(), 24, record.capacity() - 24);
        crc.update(record.array(), 0, 20);
        append(record.putInt(20, (int) crc.getValue()).array());
        return new Lsn(previous);
    }

    private void append(byte[] record) {
        for (int done = 0; done < record.length; ) {
            if (length % PageHeader.PAGE_BYTES == 0) {
                openPage(done == 0 ? 0 : record.length - done);
            }
            if (done == 0) {
                previous = start + length;
            }
            int step = Math.min(record.length - done, PageHeader.PAGE_BYTES - length % PageHeader.PAGE_BYTES);
            System.arraycopy(record, done, wal, length, step);
            length += step;
            done += step;
        }
        length = (length + 7) & ~7;
        end = new Lsn(start + length);
    }

    private void openPage(int owed) {
        int size = facts.segmentSize().bytes();
        boolean first = length % size == 0;
        if (length == wal.length) {
            wal = Arrays.copyOf(wal, Math.max(size, 2 * length));
        }
        int flags = nextPageFlags | (owed > 0 ? PageHeader.CONTINUES_RECORD : 0) | (first ? PageHeader.IS_LONG : 0);
        nextPageFlags = 0;
        ByteBuffer page = ByteBuffer.wrap(wal).order(ByteOrder.nativeOrder()).position(length);
        page.putShort((short) Major.of(facts.major()).pageMagic)
                .putShort((short) flags)
                .putInt(timeline);
        page.putLong(start + length).putInt(owed).putInt(0);
        if (first) {
            page.putLong(facts.systemIdentifier()).putInt(size).putInt(PageHeader.PAGE_BYTES);
        }
        length = page.position();
    }

    private static ByteBuffer fields(int bytes) {
        return ByteBuffer.allocate(bytes).order(ByteOrder.nativeOrder());
    }

    private static long micros(Instant time) {
        return Duration.between(Instant.parse("2000-01-01T00:00:00Z"), time).toNanos() / 1000;
    }
}
