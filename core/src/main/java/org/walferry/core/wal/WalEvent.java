package org.walferry.core.wal;

import java.time.Instant;
import java.util.Map;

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

    /** A PREPARE TRANSACTION, which is as much of a promise as a commit. */
    record Prepare(Lsn lsn, Lsn end) implements WalEvent {}

    /** The limits that the primary started with, by the names in {@link ControlFile#LIMITS}. */
    record ParameterChange(Lsn lsn, Lsn end, Map<String, Integer> limits) implements WalEvent {}

    /** The removal of a database's or a tablespace's files, ahead of the commit of that statement. */
    record Drop(Lsn lsn, Lsn end, long xid, String statement) implements WalEvent {}

    /** A database's new directory, ahead of the commit of a CREATE DATABASE or an ALTER DATABASE SET TABLESPACE. */
    record CreateDatabaseDirectory(Lsn lsn, Lsn end) implements WalEvent {}

    /** A {@code setval} or {@code nextval}, which no rollback undoes. */
    record SequenceChange(Lsn lsn, Lsn end) implements WalEvent {}

    /** Where a row of a shared catalog lies. */
    record SharedRow(long fileNumber, long block, int offset) {}

    /** A change that takes effect with no commit: DROP DATABASE's "invalid" mark, or VACUUM's bookkeeping. */
    record InplaceUpdate(Lsn lsn, Lsn end, SharedRow row) implements WalEvent {}

    /** DROP DATABASE deletes the row that it has marked, and only this tells the mark's transaction. */
    record SharedDelete(Lsn lsn, Lsn end, long xid, SharedRow row) implements WalEvent {}
}
