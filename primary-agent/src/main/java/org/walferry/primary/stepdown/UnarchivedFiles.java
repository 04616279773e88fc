package org.walferry.primary.stepdown;

import java.io.IOException;
import java.util.List;
import org.slf4j.LoggerFactory;
import org.walferry.core.Failure;
import org.walferry.core.hook.ArchiveCommand;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.wal.ClusterFacts;
import org.walferry.core.wal.WalDirectory;
import org.walferry.core.wal.WalName;

/**
 * What the archiver of a stopped primary has left, whether it was ended or gave up. The members have these files. A
 * command that was chained to ours may not, and a standby archives nothing.
 */
final class UnarchivedFiles {
    private UnarchivedFiles() {}

    static void report(PgServer server, ClusterFacts cluster) throws IOException {
        List<WalName> left = WalDirectory.of(server.pgdata(), cluster).ready();
        if (!left.isEmpty() && mayRunAnotherTool(server)) {
            LoggerFactory.getLogger(UnarchivedFiles.class)
                    .warn(
                            "archive_command was ended before it had taken {}, or kept failing; fix: if it runs a backup tool"
                                    + " too, give that these files from {}, or take a new base backup with it",
                            left,
                            server.pgdata().resolve("pg_wal"));
        }
    }

    private static boolean mayRunAnotherTool(PgServer server) throws IOException {
        try {
            ArchiveCommand command = new ArchiveCommand(server.configured("archive_command"));
            return command.hasHookAndMore() || !command.hasAHook();
        } catch (Failure unreadable) {
            return true;
        }
    }
}
