package org.walferry.primary.server;

import java.io.IOException;
import java.sql.Connection;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.core.Clock;
import org.walferry.core.Deadline;
import org.walferry.core.Failure;
import org.walferry.core.Polling;
import org.walferry.core.Problem;
import org.walferry.core.checkup.SyncRules;
import org.walferry.core.pgconfig.ServerSettings;
import org.walferry.core.pgconfig.SettingsCache;
import org.walferry.core.postgres.AutoConf;
import org.walferry.core.postgres.Sql;
import org.walferry.core.postgres.SqlProbe;
import org.walferry.core.postgres.StandbyNames;
import org.walferry.core.settings.TailMode;
import org.walferry.primary.ship.PrimaryContext;

/**
 * The agent's entry in {@code synchronous_standby_names}. It is there exactly while {@code tail = sync} and a standby
 * has caught up; another's entry is never touched.
 */
public final class SynchronousCommits {
    private static final Logger LOG = LoggerFactory.getLogger(SynchronousCommits.class);
    private static final String NAMES = StandbyNames.SETTING;
    private static final Duration RELOAD_LIMIT = Duration.ofSeconds(3);
    private static final Duration AFTER_FAILURE = Duration.ofSeconds(10);

    /** One such error makes PostgreSQL ignore a whole reload. */
    private static final String FILE_ERRORS = """
            SELECT concat(sourcefile || ', line ' || sourceline || ': ', error) FROM pg_file_settings
            WHERE error IS NOT NULL ORDER BY error ~ 'could not be applied|without restarting', seqno""";

    private final Clock clock;
    private final PrimaryContext primary;
    private final SqlProbe sql;
    private final SettingsCache cache;
    private final boolean sync;
    private boolean begun;
    private Deadline nextAttempt;
    private volatile @Nullable Failure unchangeable;

    public SynchronousCommits(PrimaryContext primary, SqlProbe sql, SettingsCache cache) {
        this.primary = primary;
        this.sql = sql;
        this.cache = cache;
        clock = primary.node().clock();
        nextAttempt = clock.passed();
        sync = primary.node().settings().tail() == TailMode.SYNC;
    }

    /** Why the entry could not be made or removed. */
    Optional<Failure> unchangeable() {
        return Optional.ofNullable(unchangeable);
    }

    /** Before the grace ends, so that commits wait by the time that anyone is told so. */
    public synchronized void begin() throws IOException, SQLException {
        begun = true;
        if (sync) {
            keep(cache.current());
        }
    }

    /** A change that cannot be made is reported and not thrown, since it must not keep the grace from ending. */
    public synchronized void keep(Optional<ServerSettings> inForce) throws IOException, SQLException {
        ServerSettings settings = inForce.orElse(null);
        if (settings == null || primary.isReplaced()) {
            return;
        }
        boolean wanted = sync && (begun || !primary.isInGrace());
        String names = settings.value(NAMES);
        if (!(wanted ? names.isBlank() : StandbyNames.isOnlyTheAgent(names))) {
            unchangeable = null;
        } else if (settings.isOnCommandLine(NAMES)) {
            unchangeable =
                    new Failure(NAMES + " is fixed" + settings.where(NAMES), ServerSettings.withoutOption(NAMES));
        } else if (nextAttempt.hasPassed()) {
            tryToChange(settings, wanted);
        }
        if (sync) {
            Optional<Problem> obstacle =
                    SyncRules.obstacle(settings, sql.ask(SyncRules.EXEMPTIONS).orElse(""));
            // An exemption may be accepted, so it must not hide that no commit waits at all.
            Optional<Problem> worst = obstacle.filter(it -> !SyncRules.blamesOnlyTheLevel(it.message()))
                    .or(() -> unchangeable()
                            .filter(failure -> wanted)
                            .map(failure -> SyncRules.notInForce(failure.what(), failure.fix())))
                    .or(() -> obstacle);
            primary.node().problems().set("synchronous", worst);
        }
    }

    public static Problem waiting(String why) {
        return Problem.critical(
                "commits_waiting",
                "commits wait, since tail = sync and " + why,
                "correct that; or, to release them without a second copy, set tail = async in walferry.toml and restart the agent");
    }

    private void tryToChange(ServerSettings settings, boolean wanted) throws IOException, SQLException {
        try (Connection session = sql.openAnother()) {
            // Our line goes if there is one. If another file names the agent too, an empty one must then hide that.
            if (wanted
                    || !AutoConf.read(primary.server().pgdata()).containsKey(NAMES)
                    || !apply(session, settings, null, false)) {
                if (!apply(session, settings, wanted ? StandbyNames.AGENT : "", wanted)) {
                    List<List<String>> errors = Sql.rows(session, FILE_ERRORS);
                    throw new Failure(
                            "PostgreSQL ignores a reload"
                                    + (errors.isEmpty()
                                            ? ""
                                            : ": " + errors.get(0).get(0)),
                            "correct its configuration files; its log says more");
                }
            }
            unchangeable = null;
            LOG.info(wanted ? "commits now wait for the standbys" : "commits no longer wait for the standbys");
        } catch (SQLException | IOException | Failure e) {
            if (!primary.server().takesConnections() || Thread.currentThread().isInterrupted()) {
                throw e;
            }
            Failure failure = Failure.of(e);
            unchangeable = new Failure(NAMES + " cannot be changed: " + failure.what(), failure.fix());
            nextAttempt = clock.after(AFTER_FAILURE);
        }
    }

    /** Writes the value, or with null removes it. True if commits then wait for the agent as wanted. */
    private boolean apply(Connection session, ServerSettings settings, @Nullable String value, boolean wanted)
            throws IOException, SQLException {
        // ALTER SYSTEM keeps other writers of the file out. Where it is turned off, there are none.
        if (!settings.allowsAlterSystem()) {
            AutoConf.update(primary.server().pgdata(), value == null ? Map.of() : Map.of(NAMES, value), Set.of(NAMES));
        } else if (value == null) {
            Sql.resetSystem(session, NAMES);
        } else {
            Sql.alterSystem(session, NAMES, value);
        }
        Sql.execute(session, "SELECT pg_reload_conf()");
        return Polling.until(RELOAD_LIMIT, () -> namesTheAgent(session) == wanted);
    }

    private static boolean namesTheAgent(Connection session) {
        try {
            return StandbyNames.isOnlyTheAgent(Sql.one(session, "SHOW " + NAMES));
        } catch (SQLException e) {
            throw Failure.of(e);
        }
    }
}
