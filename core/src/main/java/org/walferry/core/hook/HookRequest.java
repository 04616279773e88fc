package org.walferry.core.hook;

import java.nio.file.Path;
import org.walferry.core.wal.WalName;

/**
 * One call of {@code archive_command} or {@code restore_command}.
 *
 * @param caller the working directory, which for PostgreSQL is its data directory
 * @param file {@code %p}, made absolute
 * @param inRedo whether replay has begun; before that PostgreSQL reads its checkpoint, out of order
 */
public record HookRequest(Kind kind, WalName name, Path caller, Path file, boolean inRedo) {
    public enum Kind {
        ARCHIVE,
        RESTORE
    }
}
