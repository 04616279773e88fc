package org.walferry.primary.backup;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.function.IntSupplier;
import org.walferry.core.Clock;
import org.walferry.core.Failure;
import org.walferry.core.Progress;
import org.walferry.core.backup.BackupInfo;
import org.walferry.core.backup.BackupSink;
import org.walferry.core.postgres.LongSession;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.Sql;
import org.walferry.core.wal.ControlFile;
import org.walferry.core.wal.Lsn;

/** Backs up a running primary with PostgreSQL's low-level backup functions. */
public final class BaseBackup {
    private BaseBackup() {}

    /**
     * Takes a backup, after a fast checkpoint. It does not wait for its WAL to be archived. On any
     * failure, or an interrupt, the sink is aborted.
     *
     * @param level asked for the compression level of each frame
     */
    public static BackupInfo take(PgServer server, BackupSink sink, IntSupplier level, Progress progress, Clock clock)
            throws IOException {
        boolean oldNames = ControlFile.read(server.pgdata()).facts().major() < 15;
        // The backup lasts as long as this session, so a failure leaves nothing to undo on the server.
        try (LongSession lasting = LongSession.open(server)) {
            Connection session = lasting.connection();
            // Asked for every frame, so no copy goes on for a session that is gone.
            IntSupplier levelWhileKept = () -> {
                lasting.requireKept();
                return level.getAsInt();
            };
            if (Sql.one(session, "select pg_is_in_recovery()::text").equals("true")) {
                throw new Failure(
                        "the server in " + server.pgdata() + " is in recovery, and only a primary is backed up hot",
                        "back up the primary, or stop this server and use `walferry backup --cold`");
            }
            // The checkpoint takes as long as it takes; an interrupt still ends the wait.
            session.setNetworkTimeout(Runnable::run, 0);
            Path configFile = Path.of(Sql.setting(session, "config_file"));
            try (DirectoryCopy copy = new DirectoryCopy(
                    server.pgdata(), configFile, BackupInfo.Kind.HOT, sink, levelWhileKept, progress, clock)) {
                copy.begin();
                String start = Sql.one(
                        session,
                        oldNames ? "select pg_start_backup(?, true, false)" : "select pg_backup_start(?, true)",
                        "walferry " + copy.id());
                copy.copyFiles();
                lasting.requireKept();
                return stop(session, oldNames, copy, Lsn.parse(start), clock);
            }
        } catch (SQLException e) {
            throw new Failure(
                    "PostgreSQL ended the base backup: " + e.getMessage(),
                    "check that the server is running and that Walferry connects as a superuser",
                    e);
        }
    }

    /** The tablespace map is left out: whoever unpacks makes the links, to places of its own. */
    private static BackupInfo stop(Connection session, boolean oldNames, DirectoryCopy copy, Lsn start, Clock clock)
            throws SQLException, IOException {
        String call = oldNames ? "pg_stop_backup(false, false)" : "pg_backup_stop(false)";
        try (Statement statement = session.createStatement();
                ResultSet row = statement.executeQuery(
                        "select lsn, labelfile, substring(labelfile from 'START TIMELINE: ([0-9]+)') from " + call)) {
            row.next();
            Instant finishedAt = clock.now();
            copy.seal(Map.of("backup_label", row.getString(2).getBytes(UTF_8)), List.of());
            return copy.finish(row.getInt(3), start, Lsn.parse(row.getString(1)), finishedAt);
        }
    }
}
