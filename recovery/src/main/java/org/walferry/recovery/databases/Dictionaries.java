package org.walferry.recovery.databases;

import java.sql.Connection;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import org.walferry.core.Deadline;
import org.walferry.core.postgres.Sql;
import org.walferry.recovery.databases.DatabaseExam.Issue;
import org.walferry.recovery.databases.DatabaseExam.Kind;

/**
 * Tries a database's text search dictionaries, each of which reads its files when it is first used. No ordinary role's
 * code runs: a dictionary only gives options to a template, and only a superuser can make one of those.
 */
final class Dictionaries {
    /**
     * Those that were made or altered after initdb, from PostgreSQL's own templates, since another's library may take
     * the server down. One of each set of twins, as a Hunspell dictionary takes tens of megabytes.
     */
    private static final String OWN = """
            SELECT DISTINCT ON (dicttemplate, dictinitoption) d.oid, d.oid::regdictionary,
                   (d.oid IN (SELECT mapdict FROM pg_ts_config_map))::text AS mapped
            FROM pg_ts_dict d JOIN pg_ts_template t ON t.oid = dicttemplate JOIN pg_proc p ON p.oid = tmplinit
            WHERE (d.oid >= 16384 OR dictinitoption !~ '^language = ''([a-z]+)''(, stopwords = ''\\1''|)$')
              AND (t.oid < 16384 OR probin ~ '^([$]libdir/|)(unaccent|dict_xsyn)$')
            ORDER BY dicttemplate, dictinitoption, mapped DESC, d.oid""";

    /** A file that cannot be opened or parsed, or is in another encoding. A thesaurus refuses any call with XX000. */
    private static final String FILE_ERROR = "(F0|22)...";

    private Dictionaries() {}

    /** The session's search path must hold only the catalog. */
    static List<Issue> examine(Connection session, String database, Deadline deadline) throws SQLException {
        List<Issue> issues = new ArrayList<>();
        for (List<String> dictionary : Sql.rows(session, OWN)) {
            if (deadline.hasPassed()) {
                issues.add(new Issue(
                        Kind.NOT_TRIED,
                        "there was no time to try every text search dictionary of " + database,
                        "run `walferry drill`, which tries them all"));
                break;
            }
            try {
                Sql.rows(session, "SELECT ts_lexize(?::oid::regdictionary, 'a'::text) IS NULL", dictionary.get(0));
            } catch (SQLException e) {
                if (session.isClosed()) {
                    throw e;
                }
                if (String.valueOf(e.getSQLState()).matches(FILE_ERROR)) {
                    issues.add(unreadable(session, database, dictionary, e));
                }
            }
        }
        return issues;
    }

    private static Issue unreadable(Connection session, String database, List<String> dictionary, SQLException error)
            throws SQLException {
        String folder = Sql.one(session, "SELECT " + Sql.bytesOf("setting") + " FROM pg_config WHERE name = 'SHAREDIR'")
                + "/tsearch_data/";
        boolean mapped = Boolean.parseBoolean(dictionary.get(2));
        return new Issue(
                mapped ? Kind.UNUSABLE : Kind.FILE_MISSING,
                // Without the folder, so that it reads the same on every host that lacks the file.
                "the text search dictionary " + dictionary.get(1) + " of " + database + " cannot be used: "
                        + DatabaseExam.reason(error).replace(folder, ""),
                "put its files into " + folder + " on this host; or, if nothing uses it, drop it on the primary"
                        + (mapped ? ", with the text search configurations that name it" : ""));
    }
}
