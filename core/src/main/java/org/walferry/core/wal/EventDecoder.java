package org.walferry.core.wal;

import java.io.IOException;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import org.jspecify.annotations.Nullable;
import org.walferry.core.wal.PageReader.Cut;

/** Knows the bodies of the few kinds of record that become a {@link WalEvent}. */
final class EventDecoder {
    private static final Instant POSTGRES_EPOCH = Instant.parse("2000-01-01T00:00:00Z");

    private static final int XLOG_MANAGER = 0;
    private static final int SWITCH = 0x40;
    private static final int RESTORE_POINT = 0x70;

    private static final int TRANSACTION_MANAGER = 1;
    private static final int OUTCOME_MASK = 0x70;
    private static final int COMMIT = 0x00;
    private static final int ABORT = 0x20;
    private static final int COMMIT_PREPARED = 0x30;
    private static final int ABORT_PREPARED = 0x40;
    private static final int HAS_FLAGS = 0x80;

    private static final int HAS_DATABASE = 0x1;
    private static final int HAS_SUBTRANSACTIONS = 0x2;
    private static final int HAS_RELATIONS = 0x4;
    private static final int HAS_INVALIDATIONS = 0x8;
    private static final int HAS_STATISTICS = 0x100;

    private static final int TABLESPACE_MANAGER = 5;
    private static final int CREATE_TABLESPACE = 0x00;

    private static final int TAG_SHORT_DATA = 255;
    private static final int TAG_LONG_DATA = 254;
    private static final int TAG_ORIGIN = 253;
    private static final int TAG_TOP_XID = 252;

    private final RecordReader record;
    private final Major major;

    EventDecoder(RecordReader record, Major major) {
        this.record = record;
        this.major = major;
    }

    boolean isSwitch() {
        return is(XLOG_MANAGER, SWITCH);
    }

    /** Whether the record whose header was just read is one to {@link #decode}. */
    boolean isEvent() {
        if (record.manager() == TRANSACTION_MANAGER) {
            return switch (record.operation() & OUTCOME_MASK) {
                case COMMIT, ABORT, COMMIT_PREPARED, ABORT_PREPARED -> true;
                default -> false;
            };
        }
        return is(XLOG_MANAGER, RESTORE_POINT) || is(TABLESPACE_MANAGER, CREATE_TABLESPACE);
    }

    /** Reads the body of the record; null if it is not laid out as its kind always is. */
    @Nullable
    WalEvent decode() throws IOException, Cut {
        if (!seekMainData()) {
            return null;
        }
        if (record.manager() == TABLESPACE_MANAGER) {
            long oid = record.readUnsignedInt();
            String path = record.readText();
            return new WalEvent.CreateTablespace(record.start(), record.end(), oid, path);
        }
        Instant time = POSTGRES_EPOCH.plus(record.readLong(), ChronoUnit.MICROS);
        if (record.manager() == XLOG_MANAGER) {
            String name = record.readText();
            return new WalEvent.RestorePoint(record.start(), record.end(), name, time);
        }
        int outcome = record.operation() & OUTCOME_MASK;
        boolean committed = outcome == COMMIT || outcome == COMMIT_PREPARED;
        long xid = outcome == COMMIT || outcome == ABORT ? record.xid() : preparedXid(committed);
        return committed
                ? new WalEvent.Commit(record.start(), record.end(), xid, time)
                : new WalEvent.Abort(record.start(), record.end(), xid, time);
    }

    /** None of these records refers to a block, so the main data follows its own length. */
    private boolean seekMainData() throws IOException, Cut {
        int tag = record.readByte();
        while (tag == TAG_ORIGIN || tag == TAG_TOP_XID) {
            record.skip(tag == TAG_ORIGIN ? 2 : 4);
            tag = record.readByte();
        }
        if (tag != TAG_SHORT_DATA && tag != TAG_LONG_DATA) {
            return false;
        }
        record.skip(tag == TAG_SHORT_DATA ? 1 : 4);
        return true;
    }

    /** The header of a prepared transaction's outcome has no xid; it comes after several lists. */
    private long preparedXid(boolean committed) throws IOException, Cut {
        long flags = (record.operation() & HAS_FLAGS) != 0 ? record.readUnsignedInt() : 0;
        record.skip((flags & HAS_DATABASE) != 0 ? 8 : 0);
        skipList(flags & HAS_SUBTRANSACTIONS, 4);
        skipList(flags & HAS_RELATIONS, 12);
        skipList(flags & HAS_STATISTICS, major.statisticsItemBytes);
        skipList(committed ? flags & HAS_INVALIDATIONS : 0, 16);
        return record.readUnsignedInt();
    }

    private void skipList(long flag, int itemBytes) throws IOException, Cut {
        if (flag != 0) {
            record.skip(record.readUnsignedInt() * itemBytes);
        }
    }

    private boolean is(int manager, int operation) {
        return record.manager() == manager && record.operation() == operation;
    }
}
