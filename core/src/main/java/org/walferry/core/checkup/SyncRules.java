package org.walferry.core.checkup;

import static java.util.stream.Collectors.groupingBy;
import static java.util.stream.Collectors.joining;
import static java.util.stream.Collectors.mapping;

import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.regex.Pattern;
import org.walferry.core.Problem;
import org.walferry.core.json.Json;
import org.walferry.core.pgconfig.ServerSettings;
import org.walferry.core.postgres.Sql;
import org.walferry.core.postgres.StandbyNames;

/** Whom a server's commits wait for, and what keeps {@code tail = sync} from being in force. */
public final class SyncRules {
    static final String NOT_IN_FORCE = "sync_not_in_force";

    /** Each database, role and enabled subscription whose own setting keeps commits from waiting, in JSON. */
    public static final String EXEMPTIONS =
            """
            WITH exemption (every_role, statement, run_in) AS (
                SELECT setrole = 0, CASE
                        WHEN setrole = 0 AND setdatabase <> 0 THEN 'ALTER DATABASE ' || quote_ident(datname)
                        ELSE 'ALTER ROLE ' || coalesce(quote_ident(rolname), 'ALL')
                            || coalesce(' IN DATABASE ' || quote_ident(datname), '')
                    END, ''
                FROM pg_db_role_setting LEFT JOIN pg_database d ON d.oid = setdatabase LEFT JOIN pg_roles r ON r.oid = setrole
                WHERE EXISTS (SELECT FROM unnest(setconfig) s WHERE s ~* '^synchronous_commit=(off|local|false|no|0)$')
                UNION ALL
                SELECT false, 'ALTER SUBSCRIPTION ' || quote_ident(subname), quote_ident(datname)
                FROM pg_subscription JOIN pg_database d ON d.oid = subdbid
                WHERE subenabled AND subsynccommit ~* '^(off|local|false|no|0)$')
            SELECT %s FROM exemption e""".formatted(Sql.bytesOf("json_agg(e ORDER BY every_role DESC, run_in DESC, statement)"));

    public static final String LEVEL = "synchronous_commit";
    private static final Set<String> NOT_WAITING = Set.of("off", "local", "false", "no", "0");
    private static final int MOST_NAMED = 10;

    /** The level is named after any other cause. A standby repeats the primary's words. */
    private static final Pattern ONLY_THE_LEVEL = Pattern.compile("(the primary, \\S+, reports " + NOT_IN_FORCE
            + ": )?tail = sync (is not in force|leaves some commits out), since " + LEVEL + " is ");

    /**
     * @param statement the start of the ALTER statement that changes it
     * @param runIn a subscription's database; empty for the others, which can be changed from any
     */
    record Exemption(boolean everyRole, String statement, String runIn) {
        String place() {
            return runIn.isEmpty()
                    ? "by " + statement
                    : "for the subscription " + statement.substring("ALTER SUBSCRIPTION ".length())
                            + " in the database " + runIn;
        }

        String cure() {
            return statement + (runIn.isEmpty() ? " RESET " + LEVEL : " SET (" + LEVEL + " = on)");
        }
    }

    private SyncRules() {}

    /** Whether a problem's message has no cause but {@code synchronous_commit}, wherever that is set. */
    public static boolean blamesOnlyTheLevel(String message) {
        return ONLY_THE_LEVEL.matcher(message).lookingAt();
    }

    /** Says so, with the place, if {@code synchronous_standby_names} names anyone but the agent. */
    public static Optional<String> foreignStandbys(ServerSettings settings) {
        String names = settings.value(StandbyNames.SETTING).strip();
        return names.isEmpty() || StandbyNames.isOnlyTheAgent(names)
                ? Optional.empty()
                : Optional.of(StandbyNames.SETTING + " names another standby: " + names
                        + settings.where(StandbyNames.SETTING));
    }

    /** Whether a session with no setting of its own waits for the standbys that are named. */
    public static boolean commitsWaitByDefault(ServerSettings settings) {
        return !NOT_WAITING.contains(settings.value(LEVEL).toLowerCase(Locale.ROOT));
    }

    /**
     * Critical, unless only single roles or subscriptions are exempt, which may well be meant.
     *
     * @param exemptions the answer to {@link #EXEMPTIONS}
     */
    public static Optional<Problem> obstacle(ServerSettings settings, String exemptions) {
        List<String> causes = new ArrayList<>();
        List<String> fixes = new ArrayList<>();
        String names = StandbyNames.SETTING;
        Optional<String> foreign = foreignStandbys(settings);
        if (foreign.isPresent()
                || (settings.isOnCommandLine(names) && settings.value(names).isBlank())) {
            causes.add(foreign.orElse(names + " is empty" + settings.where(names)));
            fixes.add(settings.howToSet(names, ""));
        }
        if (!commitsWaitByDefault(settings)) {
            causes.add(LEVEL + " is " + settings.value(LEVEL) + settings.where(LEVEL));
            fixes.add(settings.howToSet(LEVEL, "on"));
        }
        List<Exemption> all = exemptions.isEmpty() ? List.of() : List.of(Json.read(exemptions, Exemption[].class));
        boolean critical = !causes.isEmpty() || all.stream().anyMatch(Exemption::everyRole);
        if (!all.isEmpty()) {
            List<Exemption> named = all.subList(0, Math.min(all.size(), MOST_NAMED));
            causes.add(LEVEL + " is off or local "
                    + named.stream().map(Exemption::place).collect(joining(", "))
                    + (all.size() > named.size() ? " and " + (all.size() - named.size()) + " more" : ""));
            named.stream()
                    .collect(groupingBy(Exemption::runIn, TreeMap::new, mapping(Exemption::cure, joining("; "))))
                    .forEach((database, sql) -> fixes.add(
                            database.isEmpty()
                                    ? "run `" + sql + "`, and have the sessions that it concerns log in again"
                                    : "in the database " + database + " run `" + sql + "`"));
        }
        if (causes.isEmpty()) {
            return Optional.empty();
        }
        String why = String.join(", and ", causes);
        String fix = String.join("; ", fixes);
        return Optional.of(
                critical
                        ? notInForce(why, fix)
                        : Problem.warning(
                                NOT_IN_FORCE,
                                "tail = sync leaves some commits out, since " + why + "; a failover may lose those",
                                fix + "; or, if that is meant, pass --ignore " + LEVEL + " to `walferry check`"));
    }

    public static Problem notInForce(String why, String fix) {
        return Problem.critical(
                NOT_IN_FORCE, "tail = sync is not in force, since " + why, fix + "; or set tail = async");
    }
}
