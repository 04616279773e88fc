package org.walferry.core.wal;

import java.io.IOException;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.LinkedHashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.walferry.core.wal.PageReader.Cut;

/** Knows the bodies of the few kinds of record that become a {@link WalEvent}. */
final class EventDecoder {
    private static final Instant POSTGRES_EPOCH = Instant.parse("2000-01-01T00:00:00Z");

    private static final int XLOG_MANAGER = 0;
    private static final int SWITCH = 0x40;
    private static final int PARAMETER_CHANGE = 0x60;
    private static final int RESTORE_POINT = 0x70;

    private static final int TRANSACTION_MANAGER = 1;
    private static final int OUTCOME_MASK = 0x70;
    private static final int COMMIT = 0x00;
    private static final int PREPARE = 0x10;
    private static final int ABORT = 0x20;
    private static final int COMMIT_PREPARED = 0x30;
    private static final int ABORT_PREPARED = 0x40;
    private static final int HAS_FLAGS = 0x80;

    private static final int HAS_DATABASE = 0x1;
    private static final int HAS_SUBTRANSACTIONS = 0x2;
    private static final int HAS_RELATIONS = 0x4;
    private static final int HAS_INVALIDATIONS = 0x8;
    private static final int HAS_STATISTICS = 0x100;

    private static final int DATABASE_MANAGER = 4;

    static final int TABLESPACE_MANAGER = 5;
    private static final int CREATE_TABLESPACE = 0x00;

    private static final int DROP_TABLESPACE = 0x10;

    private static final int HEAP_MANAGER = 10;
    private static final int HEAP_MASK = 0x70;
    private static final int HEAP_DELETE = 0x10;
    private static final int HEAP_INPLACE = 0x70;

    private static final int SEQUENCE_MANAGER = 15;

    private final RecordReader record;
    private final RecordBody body;
    private final Major major;

    EventDecoder(RecordReader record, Major major) {
        this.record = record;
        this.major = major;
        body = new RecordBody(record, major);
    }

    boolean isSwitch() {
        return is(XLOG_MANAGER, SWITCH);
    }

    /** Whether the record whose header was just read is one to {@link #decode}. */
    boolean isEvent() {
        int operation = record.operation();
        return switch (record.manager()) {
            case XLOG_MANAGER -> operation == RESTORE_POINT || operation == PARAMETER_CHANGE;
            case TRANSACTION_MANAGER ->
                switch (operation & OUTCOME_MASK) {
                    case COMMIT, PREPARE, ABORT, COMMIT_PREPARED, ABORT_PREPARED -> true;
                    default -> false;
                };
            case HEAP_MANAGER -> (operation & HEAP_MASK) == HEAP_DELETE || (operation & HEAP_MASK) == HEAP_INPLACE;
            case DATABASE_MANAGER, TABLESPACE_MANAGER, SEQUENCE_MANAGER -> true;
            default -> false;
        };
    }

    /** Reads the body of the record; null if that shows it to be no event after all. */
    @Nullable
    WalEvent decode() throws IOException, Cut {
        return switch (record.manager()) {
            case HEAP_MANAGER -> sharedCatalogChange();
            case SEQUENCE_MANAGER -> new WalEvent.SequenceChange(record.start(), record.end());
            case DATABASE_MANAGER -> databaseChange();
            case TABLESPACE_MANAGER -> body.seekMainData() ? tablespaceChange() : null;
            default -> body.seekMainData() ? fromMainData() : null;
        };
    }

    private @Nullable WalEvent sharedCatalogChange() throws IOException, Cut {
        boolean deletes = (record.operation() & HEAP_MASK) == HEAP_DELETE;
        WalEvent.SharedRow row = body.sharedRow(deletes ? 4 : 0);
        if (row == null) {
            return null;
        }
        return deletes
                ? new WalEvent.SharedDelete(record.start(), record.end(), record.xid(), row)
                : new WalEvent.InplaceUpdate(record.start(), record.end(), row);
    }

    private @Nullable WalEvent databaseChange() throws IOException, Cut {
        int drop = major == Major.V14 ? 0x10 : 0x20;
        if (record.operation() != drop) {
            return new WalEvent.CreateDatabaseDirectory(record.start(), record.end());
        }
        // With no transaction, it clears the old place of a database whose move is committed.
        return record.xid() == 0
                ? null
                : new WalEvent.Drop(record.start(), record.end(), record.xid(), "DROP DATABASE");
    }

    private @Nullable WalEvent tablespaceChange() throws IOException, Cut {
        if (record.operation() == DROP_TABLESPACE) {
            return new WalEvent.Drop(record.start(), record.end(), record.xid(), "DROP TABLESPACE");
        }
        if (record.operation() != CREATE_TABLESPACE) {
            return null;
        }
        long oid = record.readUnsignedInt();
        String path = record.readText();
        return new WalEvent.CreateTablespace(record.start(), record.end(), oid, path);
    }

    private WalEvent fromMainData() throws IOException, Cut {
        if (is(XLOG_MANAGER, PARAMETER_CHANGE)) {
            Map<String, Integer> limits = new LinkedHashMap<>();
            for (String name : ControlFile.LIMITS) {
                limits.put(name, (int) record.readUnsignedInt());
            }
            return new WalEvent.ParameterChange(record.start(), record.end(), limits);
        }
        if ((record.operation() & OUTCOME_MASK) == PREPARE) {
            return new WalEvent.Prepare(record.start(), record.end());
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
