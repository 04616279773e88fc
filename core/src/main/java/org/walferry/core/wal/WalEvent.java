package org.walferry.core.wal;

import java.time.Instant;

/** A WAL record that matters for choosing where a recovery stops, or what it may touch. */
public sealed interface WalEvent {
    /** Where the record starts. */
    Lsn lsn();

    /** Where it ends, rounded up to 8 bytes. */
    Lsn end();

    /** A commit, of a prepared transaction too. The xid has 32 bits, without the epoch. */
    record Commit(Lsn lsn, Lsn end, long xid, Instant time) implements WalEvent {}

    /** A rollback, of a prepared transaction or a savepoint too. */
    record Abort(Lsn lsn, Lsn end, long xid, Instant time) implements WalEvent {}

    /** A call of {@code pg_create_restore_point}. */
    record RestorePoint(Lsn lsn, Lsn end, String name, Instant time) implements WalEvent {}

    /** A new tablespace; the path is empty for one inside the data directory. */
    record CreateTablespace(Lsn lsn, Lsn end, long oid, String path) implements WalEvent {}
}
