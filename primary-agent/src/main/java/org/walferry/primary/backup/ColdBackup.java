package org.walferry.primary.backup;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.IntSupplier;
import org.walferry.core.Clock;
import org.walferry.core.Failure;
import org.walferry.core.Progress;
import org.walferry.core.backup.BackupInfo;
import org.walferry.core.backup.BackupInfo.Kind;
import org.walferry.core.backup.BackupSink;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.wal.ControlFile;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.PageHeader;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.WalName;

/** Backs up a server that was stopped cleanly. */
public final class ColdBackup {
    /** More than a checkpoint record takes, with the page header that may fall inside it. */
    private static final int CHECKPOINT_BYTES = 256;

    private ColdBackup() {}

    public static BackupInfo take(PgServer server, BackupSink sink, IntSupplier level, Progress progress, Clock clock)
            throws IOException {
        Path pgdata = server.pgdata();
        ControlFile control = ControlFile.read(pgdata);
        Kind kind = kindOf(server, control);
        Path configFile = Path.of(server.configured("config_file"));
        try (DirectoryCopy copy = new DirectoryCopy(pgdata, configFile, kind, sink, level, progress, clock)) {
            copy.begin();
            copy.copyFiles();
            copy.seal(Map.of(), kind == Kind.COLD ? checkpointFiles(pgdata, control) : List.of());
            Instant finishedAt = clock.now();
            if (server.isRunning() || !ControlFile.read(pgdata).equals(control)) {
                throw new Failure(
                        "the server was started during the cold backup, so the backup was discarded",
                        "keep it stopped until the backup is done, or leave out --cold");
            }
            return copy.finish(
                    control.newestTimeline(),
                    control.redo(),
                    Lsn.max(control.checkpoint().plus(1), control.minRecoveryPoint()),
                    finishedAt);
        }
    }

    private static Kind kindOf(PgServer server, ControlFile control) throws IOException {
        if (server.isRunning()) {
            throw new Failure(
                    "a cold backup needs a stopped server, and the one in " + server.pgdata() + " is running",
                    "stop it, or leave out --cold");
        }
        boolean unfinishedRecovery = Files.exists(server.pgdata().resolve("backup_label"));
        if (control.state() == ControlFile.State.SHUT_DOWN && !unfinishedRecovery) {
            return Kind.COLD;
        }
        if (control.state() == ControlFile.State.SHUT_DOWN_IN_RECOVERY && !unfinishedRecovery) {
            return Kind.COLD_STANDBY;
        }
        throw new Failure(
                "the server in " + server.pgdata() + " was not stopped cleanly",
                "start it, let it recover, and stop it with `pg_ctl stop -m fast`");
    }

    /** The WAL that a start needs and that PostgreSQL does not archive at shutdown. */
    private static List<String> checkpointFiles(Path pgdata, ControlFile control) throws IOException {
        SegmentSize size = control.facts().segmentSize();
        long first = size.numberOf(control.checkpoint());
        long last = size.numberOf(control.checkpoint().plus(CHECKPOINT_BYTES));
        List<String> files = new ArrayList<>();
        for (long number = first; number <= last; number++) {
            WalName.Segment segment = size.segment(control.timeline(), number);
            String name = "pg_wal/" + segment.text();
            if (number == first || PageHeader.holds(pgdata.resolve(name), segment, control.facts())) {
                files.add(name);
            }
        }
        String history = "pg_wal/" + new WalName.History(control.timeline()).text();
        if (Files.exists(pgdata.resolve(history))) {
            files.add(history);
        }
        return files;
    }
}
