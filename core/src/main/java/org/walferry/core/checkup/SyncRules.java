package org.walferry.core.checkup;

import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.Set;
import org.walferry.core.Problem;
import org.walferry.core.pgconfig.ServerSettings;
import org.walferry.core.postgres.StandbyNames;

/** Whom a server's commits wait for, and what keeps {@code tail = sync} from being in force. */
public final class SyncRules {
    static final String NOT_IN_FORCE = "sync_not_in_force";

    /** Each database and role whose own setting keeps commits from waiting, as the start of an ALTER statement. */
    public static final String EXEMPTIONS = """
            SELECT string_agg(CASE
                    WHEN setrole = 0 AND setdatabase <> 0 THEN format('ALTER DATABASE %I', datname)
                    ELSE 'ALTER ROLE ' || coalesce(quote_ident(rolname), 'ALL') || coalesce(' IN DATABASE ' || quote_ident(datname), '')
                END, chr(1) ORDER BY datname, rolname)
            FROM pg_db_role_setting LEFT JOIN pg_database d ON d.oid = setdatabase LEFT JOIN pg_roles r ON r.oid = setrole
            WHERE EXISTS (SELECT FROM unnest(setconfig) s WHERE s ~* '^synchronous_commit=(off|local|false|no|0)$')""";

    private static final String LEVEL = "synchronous_commit";
    private static final Set<String> NOT_WAITING = Set.of("off", "local", "false", "no", "0");
    private static final int MOST_NAMED = 10;

    private SyncRules() {}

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

    /** @param exemptions the answer to {@link #EXEMPTIONS} */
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
        if (!exemptions.isEmpty()) {
            List<String> all = List.of(exemptions.split("\1", -1));
            List<String> named = all.subList(0, Math.min(all.size(), MOST_NAMED));
            causes.add(LEVEL + " is off or local by " + String.join(", ", named)
                    + (all.size() > named.size() ? " and " + (all.size() - named.size()) + " more" : ""));
            fixes.add("run `" + String.join(" RESET " + LEVEL + "; ", named) + " RESET " + LEVEL
                    + "`, and have the sessions that it concerns log in again");
        }
        return causes.isEmpty()
                ? Optional.empty()
                : Optional.of(notInForce(String.join(", and ", causes), String.join("; ", fixes)));
    }

    public static Problem notInForce(String why, String fix) {
        return Problem.critical(
                NOT_IN_FORCE, "tail = sync is not in force, since " + why, fix + "; or set tail = async");
    }
}
