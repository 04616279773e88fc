package org.walferry.primary.server;

import java.io.IOException;
import java.sql.SQLException;
import java.time.Duration;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Clock;
import org.walferry.core.Deadline;
import org.walferry.core.Problem;
import org.walferry.core.postgres.ShellCommand;
import org.walferry.core.postgres.SqlProbe;
import org.walferry.core.wal.WalName;
import org.walferry.primary.ship.PrimaryContext;
import org.walferry.primary.wal.ReadyFile;

/** Notices a file that stays ready after the hook has said "archived": the command beside the hook holds it. */
final class ChainedCommandWatch {
    private static final Duration IF_IT_FAILED = Duration.ofSeconds(3);
    private static final Duration IF_IT_IS_SLOW = Duration.ofMinutes(1);

    private final Clock clock;
    private final PrimaryContext primary;
    private final SqlProbe sql;
    private @Nullable WalName held;
    private Deadline failing;
    private Deadline hanging;

    ChainedCommandWatch(PrimaryContext primary, SqlProbe sql) {
        this.primary = primary;
        this.sql = sql;
        clock = primary.node().clock();
        failing = clock.passed();
        hanging = clock.passed();
    }

    Optional<Problem> look() throws IOException, SQLException {
        if (held == null || primary.ready().find(held).isEmpty()) {
            held = primary.ready().acknowledged().map(ReadyFile::name).orElse(null);
            failing = clock.after(IF_IT_FAILED);
            hanging = clock.after(IF_IT_IS_SLOW);
        }
        WalName file = held;
        if (file == null || !failing.hasPassed()) {
            return Optional.empty();
        }
        boolean failed = sql.ask("SELECT last_failed_wal FROM pg_stat_archiver").equals(Optional.of(file.text()));
        return failed || hanging.hasPassed()
                ? Optional.of(Problem.warning(
                        "chained_command_failing",
                        "the command beside Walferry's in archive_command " + (failed ? "fails" : "hangs") + " on "
                                + file + ", so WAL piles up in pg_wal",
                        "correct what PostgreSQL's log names; or take that command out: `walferry init --pgdata %s --home %s --force`"
                                .formatted(
                                        ShellCommand.quote(
                                                primary.server().pgdata().toString()),
                                        ShellCommand.quote(
                                                primary.node().home().dir().toString()))))
                : Optional.empty();
    }
}
