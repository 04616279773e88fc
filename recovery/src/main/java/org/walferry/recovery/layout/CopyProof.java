package org.walferry.recovery.layout;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.walferry.core.disk.Directories;
import org.walferry.core.wal.ControlFile;
import org.walferry.core.wal.Lsn;

/**
 * Tells whether a data directory that someone else copied is consistent. Files that were copied from a running server
 * are of different ages, and only a backup label says from where replay repairs them: pg_control may be newer than the rest.
 */
final class CopyProof {
    private static final Pattern LABEL_START = Pattern.compile("START WAL LOCATION: (\\S+) \\(file (\\p{XDigit}{8})");
    private static final String ONLY_THESE =
            "; only a base backup, as pg_basebackup makes it, or a copy of a cleanly stopped server is sure to be whole";
    private static final int DIRECTORY_LINE = 1;
    private static final int STATUS_LINE = 7;

    private CopyProof() {}

    static DataDirectory.Contents judge(Path pgdata, ControlFile control) throws IOException {
        Path label = pgdata.resolve("backup_label");
        if (Files.exists(label)) {
            return judgeBackup(pgdata, Files.readString(label, ISO_8859_1));
        }
        return switch (control.state()) {
            case SHUT_DOWN, SHUT_DOWN_IN_RECOVERY ->
                holdsLockOfRunningServer(pgdata)
                        ? new DataDirectory.Foreign(
                                "its postmaster.pid shows that the server ran while it was copied" + ONLY_THESE)
                        : new DataDirectory.Adoptable(control.timeline(), control.redo());
            case STARTING, STOPPING, CRASH_RECOVERY, ARCHIVE_RECOVERY, PRODUCTION ->
                new DataDirectory.Foreign(
                        "it was copied from a running server with no backup_label, or it crashed" + ONLY_THESE);
        };
    }

    private static DataDirectory.Contents judgeBackup(Path pgdata, String label) throws IOException {
        Matcher start = LABEL_START.matcher(label);
        if (!start.find()) {
            return new DataDirectory.Foreign("its backup_label is damaged");
        }
        if (label.contains("\nINCREMENTAL FROM LSN: ")) {
            return new DataDirectory.Foreign(
                    "it is an incremental backup, which pg_combinebackup must first make whole");
        }
        // No WAL record ends a standby's backup, so it is whole only if pg_control was copied last, as the tools do.
        if (label.contains("\nBACKUP FROM: standby")
                && !label.contains("\nBACKUP METHOD: pg_rewind")
                && holdsLockOfRunningServer(pgdata)) {
            return new DataDirectory.Foreign("it was copied by hand from a running standby" + ONLY_THESE);
        }
        return new DataDirectory.Adoptable(Integer.parseUnsignedInt(start.group(2), 16), Lsn.parse(start.group(1)));
    }

    /** Not the lock of a server that was killed in this very directory during its shutdown, as an old primary may be. */
    private static boolean holdsLockOfRunningServer(Path pgdata) throws IOException {
        Path file = pgdata.resolve("postmaster.pid");
        if (!Files.exists(file)) {
            return false;
        }
        List<String> lines = new String(Files.readAllBytes(file), UTF_8).lines().toList();
        return lines.size() <= STATUS_LINE
                || !lines.get(STATUS_LINE).strip().equals("stopping")
                || !Directories.real(Path.of(lines.get(DIRECTORY_LINE))).equals(pgdata.toRealPath());
    }
}
