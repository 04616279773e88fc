package org.walferry.primary.server;

import java.io.IOException;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import org.walferry.core.Clock;
import org.walferry.core.Deadline;
import org.walferry.core.Failure;
import org.walferry.core.Problem;
import org.walferry.core.checkup.SyncRules;
import org.walferry.core.pgconfig.ServerSettings;
import org.walferry.core.postgres.SqlProbe;
import org.walferry.core.postgres.StandbyNames;
import org.walferry.core.settings.Durations;
import org.walferry.core.settings.TailMode;
import org.walferry.core.wal.Lsn;
import org.walferry.primary.ship.Links;
import org.walferry.primary.ship.PrimaryContext;
import org.walferry.primary.ship.Standby;

/** Says when commits wait, or the next one would, and for whom: the agent, or a standby that is not Walferry's. */
public final class WaitingCommits {
    private static final String SUBJECT = "commits";
    private static final Duration TOO_LONG = Duration.ofSeconds(5);

    /** The commit that has waited longest, if any, and how many standbys could release it. */
    private static final String LOOK = """
            SELECT concat(
                (SELECT concat_ws(' ', pid, backend_xid, query_start) FROM pg_stat_activity
                 WHERE wait_event = 'SyncRep' ORDER BY query_start, pid LIMIT 1),
                chr(1), (SELECT count(*) FROM pg_stat_replication WHERE sync_state IN ('sync', 'quorum')))""";

    private final Clock clock;
    private final PrimaryContext primary;
    private final SqlProbe sql;
    private final Links links;
    private final ReplicationFeed feed;
    private final SynchronousCommits entry;
    private String waiter = "";
    private Lsn durableAtFirst = Lsn.ZERO;
    private Deadline waiterOverdue;

    public WaitingCommits(
            PrimaryContext primary, SqlProbe sql, Links links, ReplicationFeed feed, SynchronousCommits entry) {
        this.primary = primary;
        this.sql = sql;
        this.links = links;
        this.feed = feed;
        this.entry = entry;
        clock = primary.node().clock();
        waiterOverdue = clock.passed();
    }

    public boolean areReported() {
        return primary.node().problems().about(SUBJECT).isPresent();
    }

    /** @param settings empty while the server takes no connections */
    public void look(Optional<ServerSettings> settings) throws IOException, SQLException {
        Optional<String> answer = primary.isReplaced()
                        || settings.isEmpty()
                        || settings.get().value(StandbyNames.SETTING).isBlank()
                ? Optional.empty()
                : sql.ask(LOOK);
        String[] row = answer.orElse("\1").split("\1", -1);
        if (!row[0].equals(waiter)) {
            waiter = row[0];
            durableAtFirst = links.durableOn(
                            Math.max(1, primary.node().settings().requiredCopies()))
                    .orElse(Lsn.ZERO);
            waiterOverdue = clock.after(TOO_LONG);
        }
        primary.node().problems().set(SUBJECT, answer.flatMap(unused -> judge(settings.orElseThrow(), row[1])));
    }

    private Optional<Problem> judge(ServerSettings settings, String synchronousStandbys) {
        boolean overdue = !waiter.isEmpty() && waiterOverdue.hasPassed();
        Optional<String> foreign = SyncRules.foreignStandbys(settings);
        if (foreign.isPresent()) {
            boolean tooFew =
                    Integer.parseInt(synchronousStandbys) < StandbyNames.needed(settings.value(StandbyNames.SETTING));
            boolean hang = overdue || (tooFew && (!waiter.isEmpty() || SyncRules.commitsWaitByDefault(settings)));
            return Optional.of(Problem.critical(
                            "commits_waiting",
                            "commits wait, since " + foreign.get() + ", which "
                                    + (tooFew ? "does not stream from this server" : "does not confirm them"),
                            "bring that standby back; or, to release them without it, "
                                    + settings.howToSet(StandbyNames.SETTING, "")))
                    .filter(problem -> hang);
        }
        if (primary.node().settings().tail() != TailMode.SYNC) {
            return entry.unchangeable().map(WaitingCommits::cannotRelease);
        }
        return whyTheAgentCannotConfirm(overdue).map(SynchronousCommits::waiting);
    }

    private Optional<String> whyTheAgentCannotConfirm(boolean overdue) {
        if (!feed.isStreaming()) {
            return Optional.of("the agent cannot follow the server");
        }
        int required = primary.node().settings().requiredCopies();
        List<Standby> taking =
                links.standbys().stream().filter(Standby::isTaking).toList();
        // One that has no base backup yet could not be promoted, so its copy does not count.
        List<String> seeding = taking.stream()
                .filter(standby -> !standby.report().getSeeded())
                .map(Standby::name)
                .toList();
        if (taking.size() - seeding.size() < required) {
            return Optional.of("fewer than " + required + " standbys take WAL"
                    + (seeding.isEmpty()
                            ? ""
                            : ", not counting " + String.join(" and ", seeding) + " until it is seeded"));
        }
        if (overdue && !slowReplayers().isEmpty()) {
            return Optional.of("synchronous_commit = remote_apply waits for replay on "
                    + String.join(" and ", slowReplayers()) + ", where `walferry status` says what holds it up");
        }
        return overdue
                ? Optional.of("the standbys have not confirmed one for over " + Durations.format(TOO_LONG))
                : Optional.empty();
    }

    /** The live standbys that have not replayed what was durable when the oldest waiting commit was first seen. */
    private List<String> slowReplayers() {
        return links.standbys().stream()
                .filter(standby ->
                        standby.awaitedReplay().filter(durableAtFirst::isAfter).isPresent())
                .map(Standby::name)
                .toList();
    }

    private static Problem cannotRelease(Failure why) {
        return Problem.critical(
                "commits_waiting",
                "commits wait for the agent though tail is not sync, since " + why.what(),
                why.fix());
    }
}
