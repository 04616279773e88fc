package org.walferry.core.backup;

import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import org.walferry.core.compression.Digest;
import org.walferry.core.wal.Lsn;

/**
 * What a finished backup holds, and which WAL makes it consistent.
 *
 * @param timeline the timeline at {@code stop}
 * @param start where replay begins
 * @param stop where the copy becomes consistent; no recovery can end earlier
 * @param source the data directory that was copied
 * @param groupAccess whether the source let its group read
 * @param parts the digest of each tar stream, by index
 */
public record BackupInfo(
        String id,
        Kind kind,
        int timeline,
        Lsn start,
        Lsn stop,
        Instant startedAt,
        Instant finishedAt,
        Path source,
        boolean groupAccess,
        List<Digest> parts,
        List<Tablespace> tablespaces) {

    /** The state that the server was in. */
    public enum Kind {
        /** A running primary. */
        HOT,
        /** A cleanly stopped primary. Its last checkpoint is not archived, so the backup holds it. */
        COLD,
        /** A cleanly stopped standby. */
        COLD_STANDBY
    }

    /** A tablespace and where the source kept it. Its files are stored below pg_tblspc/OID. */
    public record Tablespace(long oid, String path) {}

    /** The size before compression. */
    public long rawBytes() {
        return parts.stream().mapToLong(Digest::size).sum();
    }
}
