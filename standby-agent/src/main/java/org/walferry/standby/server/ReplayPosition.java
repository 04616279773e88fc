package org.walferry.standby.server;

import java.io.IOException;
import java.sql.SQLException;
import java.util.Optional;
import org.walferry.core.postgres.SqlProbe;
import org.walferry.core.wal.Lsn;

/** How far the server has replayed, and whether it was told to go no further. */
record ReplayPosition(Optional<Lsn> replayed, Halt halt) {
    private static final String QUERY = """
            SELECT CASE WHEN NOT pg_is_in_recovery() THEN 'NONE'
                WHEN concat(current_setting('recovery_target'), current_setting('recovery_target_lsn'),
                    current_setting('recovery_target_name'), current_setting('recovery_target_time'),
                    current_setting('recovery_target_xid')) <> '' THEN 'TARGET'
                WHEN pg_is_wal_replay_paused() THEN 'PAUSED' ELSE 'NONE' END
                || ' ' || coalesce(pg_last_wal_replay_lsn()::text, '')""";

    enum Halt {
        NONE,
        PAUSED,
        TARGET
    }

    /** A server that takes no connections has neither. */
    static ReplayPosition ask(SqlProbe sql) throws IOException, SQLException {
        String[] answer = sql.ask(QUERY).orElse("NONE ").split(" ", -1);
        return new ReplayPosition(
                Optional.of(answer[1]).filter(text -> !text.isEmpty()).map(Lsn::parse), Halt.valueOf(answer[0]));
    }
}
