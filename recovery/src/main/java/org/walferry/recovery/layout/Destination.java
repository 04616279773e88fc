package org.walferry.recovery.layout;

import java.io.IOException;
import java.nio.file.Path;
import java.util.Map;
import org.walferry.core.backup.BackupInfo;
import org.walferry.core.wal.ClusterFacts;

/**
 * Where a copy goes.
 *
 * @param tablespaces the operator's choices, from old path to new
 * @param sideCopy whether the source's tablespace paths are out of bounds even where they are free
 */
public record Destination(Path pgdata, Map<String, String> tablespaces, boolean sideCopy) {
    public Destination {
        pgdata = pgdata.toAbsolutePath().normalize();
        tablespaces = Map.copyOf(tablespaces);
    }

    /** Refuses a mapping of one of the backup's tablespaces onto a location that is taken. */
    public void requireMappingsFree(BackupInfo backup, int major) throws IOException {
        for (BackupInfo.Tablespace tablespace : backup.tablespaces()) {
            new TablespacePlaces(this).requireMappingFree(tablespace.path(), major);
        }
    }

    /** Keeps the tablespaces that replay creates to the same rules as those of the backup. */
    public TablespaceGuard guard(ClusterFacts cluster) {
        return new TablespaceGuard(pgdata, cluster, tablespaces, sideCopy);
    }
}
