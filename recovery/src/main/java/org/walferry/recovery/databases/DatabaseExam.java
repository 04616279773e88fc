package org.walferry.recovery.databases;

import java.io.IOException;
import java.sql.Connection;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.walferry.core.Deadline;
import org.walferry.core.Failure;
import org.walferry.core.postgres.Connector;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.SessionSettings;
import org.walferry.core.postgres.Sql;

/**
 * Opens each database of a server in turn, and looks for what it needs of the host and WAL does not bring: locales,
 * collation libraries, extensions' libraries and text search files. It changes nothing, and leaves no session open.
 */
public final class DatabaseExam {
    /** A connection limit of -2 marks a database whose DROP was interrupted. */
    private static final String DATABASES = "SELECT " + Sql.bytesOf("datname")
            + " FROM pg_database WHERE datallowconn AND datconnlimit <> -2 ORDER BY 1";

    public enum Kind {
        /** The database, or something in it, cannot be used on this host. */
        UNUSABLE,
        /** This host lacks the file of a function or a dictionary, which may be a leftover that nothing uses. */
        FILE_MISSING,
        /** This host may sort text otherwise than the one on which the indexes were built. */
        COLLATION_CHANGED,
        /** Nothing is known to be wrong, but Walferry could not look. */
        NOT_TRIED
    }

    public record Issue(Kind kind, String message, String fix) {}

    /** @param collationVersions this host's versions of the collations in use, by a name that other hosts share */
    public record Result(int opened, List<Issue> issues, Map<String, String> collationVersions) {}

    private final PgServer server;
    private final List<Issue> issues = new ArrayList<>();
    private final Map<String, String> versions = new TreeMap<>();
    private int opened;

    private DatabaseExam(PgServer server) {
        this.server = server;
    }

    /** Databases whose turn has not come within the limit are reported as not tried. */
    public static Result run(PgServer server, Duration limit) throws IOException, SQLException {
        return new DatabaseExam(server).run(Deadline.after(limit));
    }

    private Result run(Deadline deadline) throws IOException, SQLException {
        List<String> databases;
        try (Connection session = server.connect()) {
            databases =
                    Sql.rows(session, DATABASES).stream().map(row -> row.get(0)).toList();
        }
        Collations collations = new Collations(issues, versions);
        for (int i = 0; i < databases.size(); i++) {
            if (deadline.hasPassed()) {
                issues.add(new Issue(
                        Kind.NOT_TRIED,
                        "there was no time to try " + (databases.size() - i) + " of " + databases.size() + " databases",
                        "run `walferry drill`, which tries them all"));
                break;
            }
            examine(databases.get(i), collations, deadline);
        }
        return new Result(opened, List.copyOf(issues), versions);
    }

    private void examine(String database, Collations collations, Deadline deadline) throws IOException {
        String label = "database " + Sql.identifier(database);
        if (database.contains("\uFFFD")) {
            issues.add(new Issue(
                    Kind.NOT_TRIED,
                    label + " could not be tried, since its name is not in UTF-8",
                    "open it yourself on this host, or give it an ASCII name"));
            return;
        }
        // As an application logs in, so that a preloaded library that is missing shows.
        try (Connection session = Connector.to(server).openForApplicationSql(database)) {
            Sql.execute(session, "SET search_path = " + SessionSettings.SAFE_SEARCH_PATH);
            opened++;
            collations.examine(session, label);
            issues.addAll(Libraries.examine(session, server.pgdata(), label));
            issues.addAll(Dictionaries.examine(session, label, deadline));
        } catch (Failure refusal) {
            noteRefusal(label, refusal);
        } catch (SQLException e) {
            issues.add(new Issue(Kind.NOT_TRIED, label + " could not be examined: " + reason(e), "try again"));
        }
    }

    private void noteRefusal(String label, Failure refusal) {
        String why = refusal.getCause() instanceof SQLException cause ? reason(cause) : refusal.what();
        String state = Connector.sqlState(refusal);
        // Dropped meanwhile; or in MULE_INTERNAL, which only a client in another encoding than ours can open.
        if (state.equals("3D000") || state.equals("0A000")) {
            return;
        }
        // These classes speak of our login, or of the moment, and not of the database.
        if (state.matches("|(08|28|53|57)...")) {
            issues.add(new Issue(Kind.NOT_TRIED, label + " could not be tried: " + why, refusal.fix()));
        } else {
            issues.add(new Issue(
                    Kind.UNUSABLE,
                    label + " cannot be opened: " + why,
                    why.contains("locale")
                            ? "install that locale on this host (on Debian: dpkg-reconfigure locales), and restart PostgreSQL"
                            : "install what it names on this host"));
        }
    }

    /** The server's message and its detail, on one line. */
    static String reason(SQLException error) {
        return String.valueOf(error.getMessage())
                .replaceFirst("(?s)\\n\\s*(Hint|Position|Where): .*", "")
                .replaceFirst("^(FATAL|ERROR): ", "")
                .replaceAll("\\s*\\n\\s*(Detail: )?", "; ");
    }
}
