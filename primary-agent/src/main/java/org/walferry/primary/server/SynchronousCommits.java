package org.walferry.primary.server;

import java.io.IOException;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.Optional;
import java.util.Set;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.core.Problem;
import org.walferry.core.postgres.AutoConf;
import org.walferry.core.postgres.Sql;
import org.walferry.core.postgres.SqlProbe;
import org.walferry.core.postgres.StandbyNames;
import org.walferry.core.settings.TailMode;
import org.walferry.primary.ship.Cargo;

/**
 * The agent's entry in {@code synchronous_standby_names}. It is there exactly while {@code tail = sync} and a standby
 * has caught up; another's entry is never touched.
 */
public final class SynchronousCommits {
    private static final Logger LOG = LoggerFactory.getLogger(SynchronousCommits.class);
    private static final Set<String> NOT_WAITING = Set.of("off", "local", "false", "no", "0");

    /** From the files, since the agent's own session overrides it. */
    private static final String CONFIGURED_COMMIT_LEVEL = """
            SELECT coalesce((SELECT lower(setting) FROM pg_file_settings
                WHERE name = 'synchronous_commit' AND error IS NULL ORDER BY seqno DESC LIMIT 1), 'on')""";

    private final Cargo cargo;
    private final SqlProbe sql;
    private final boolean sync;
    private boolean begun;
    private volatile boolean held;

    public SynchronousCommits(Cargo cargo, SqlProbe sql) {
        this.cargo = cargo;
        this.sql = sql;
        sync = cargo.node().settings().tail() == TailMode.SYNC;
    }

    /** Whether PostgreSQL holds commits until the agent confirms them. */
    public boolean areHeld() {
        return held;
    }

    /** Before the grace ends, so that commits wait by the time that anyone is told so. */
    public synchronized void begin() throws IOException, SQLException {
        begun = true;
        if (sync) {
            keep();
        }
    }

    public synchronized void keep() throws IOException, SQLException {
        Optional<String> names =
                sql.ask("SELECT current_setting(?)", StandbyNames.SETTING).map(String::strip);
        if (names.isEmpty() || cargo.isReplaced()) {
            return;
        }
        boolean wanted = sync && (begun || !cargo.ledger().isInGrace());
        held = names.get().equals(StandbyNames.AGENT);
        cargo.node().problems().set("synchronous", sync ? obstacle(names.get()) : Optional.empty());
        if (wanted ? names.get().isEmpty() : held) {
            try (Connection session = cargo.server().connect()) {
                if (!wanted && AutoConf.read(cargo.server().pgdata()).containsKey(StandbyNames.SETTING)) {
                    Sql.resetSystem(session, StandbyNames.SETTING);
                } else {
                    Sql.alterSystem(session, StandbyNames.SETTING, wanted ? StandbyNames.AGENT : "");
                }
                Sql.execute(session, "SELECT pg_reload_conf()");
            }
            held = wanted;
            LOG.info(wanted ? "commits now wait for the standbys" : "commits no longer wait for the standbys");
        }
    }

    public static Problem waiting(String why) {
        return Problem.critical(
                "commits_waiting",
                "commits wait, since tail = sync and " + why,
                "mend that; or, to release them without a second copy, set tail = async in walferry.toml and restart the agent");
    }

    private Optional<Problem> obstacle(String names) throws IOException, SQLException {
        if (!held && !names.isEmpty()) {
            return Optional.of(
                    notInForce(StandbyNames.SETTING + " names another standby: " + names, "empty that setting"));
        }
        return sql.ask(CONFIGURED_COMMIT_LEVEL)
                .filter(NOT_WAITING::contains)
                .map(level -> notInForce("synchronous_commit is " + level, "set synchronous_commit = on"));
    }

    private static Problem notInForce(String why, String fix) {
        return Problem.critical(
                "sync_not_in_force", "tail = sync is not in force, since " + why, fix + ", or set tail = async");
    }
}
