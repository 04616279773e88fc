package org.walferry.recovery.databases;

import java.io.IOException;
import java.sql.Connection;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.walferry.core.postgres.ShellCommand;
import org.walferry.core.postgres.Sql;
import org.walferry.recovery.databases.DatabaseExam.Issue;
import org.walferry.recovery.databases.DatabaseExam.Kind;

/** The collations that databases use. An index is valid only under the version that it was built with. */
final class Collations {
    private static final String LIBC = "the C library's collations";

    /** Through JSON, since the columns for ICU came in version 15 and were renamed in 17. */
    private static final String DEFAULT = """
            SELECT coalesce(j ->> 'datlocprovider', 'c'),
                   coalesce(j ->> 'datlocale', j ->> 'daticulocale', datcollate::text),
                   j ->> 'datcollversion', %s
            FROM pg_database d, to_jsonb(d) j WHERE datname = current_database()""";

    /** Both lists, since no dependency is recorded on a built-in collation. */
    private static final String IN_USE = """
            SELECT collprovider, coalesce(j ->> 'colllocale', j ->> 'colliculocale', collcollate::text),
                   collversion, oid, oid::regcollation
            FROM pg_collation c, to_jsonb(c) j
            WHERE collprovider IN ('c', 'i') AND oid IN (
                SELECT attcollation FROM pg_attribute WHERE NOT attisdropped
                UNION SELECT refobjid FROM pg_depend WHERE refclassid = 'pg_collation'::regclass)
            ORDER BY collname""";

    private final List<Issue> issues;
    private final Map<String, String> versions;
    private @Nullable String libcVersion;

    /** Adds to both. */
    Collations(List<Issue> issues, Map<String, String> versions) {
        this.issues = issues;
        this.versions = versions;
    }

    void examine(Connection session, String database) throws IOException, SQLException {
        boolean recordsVersion = session.getMetaData().getDatabaseMajorVersion() >= 15;
        List<String> own = Sql.rows(
                        session,
                        DEFAULT.formatted(recordsVersion ? "pg_database_collation_actual_version(oid)" : "NULL"))
                .get(0);
        boolean sortsByCode = own.get(1).matches("(?i)C|C\\..*|POSIX");
        note(
                own,
                recordsVersion || sortsByCode ? own.get(3) : libcVersion(),
                "the default collation of " + database,
                "ALTER DATABASE ... REFRESH COLLATION VERSION");

        for (List<String> collation : Sql.rows(session, IN_USE)) {
            String label = "the collation " + collation.get(4) + " of " + database;
            try {
                // The version alone is given without loading the locale.
                Sql.execute(session, "SELECT 'a' < 'b' COLLATE " + collation.get(4));
                note(
                        collation,
                        Sql.one(session, "SELECT pg_collation_actual_version(?::oid)", collation.get(3)),
                        label,
                        "ALTER COLLATION " + collation.get(4) + " REFRESH VERSION");
            } catch (SQLException e) {
                if (session.isClosed()) {
                    throw e;
                }
                issues.add(new Issue(
                        Kind.UNUSABLE,
                        label + " cannot be used: " + DatabaseExam.reason(e),
                        "install that locale on this host, and restart PostgreSQL"));
            }
        }
    }

    /** @param collation its provider, its locale and the version that the catalog records */
    private void note(List<String> collation, String actual, String label, String refresh) {
        if (actual.isEmpty()) {
            return;
        }
        switch (collation.get(0)) {
            case "c" -> versions.put(LIBC, actual);
            case "i" -> versions.put("ICU's collation " + collation.get(1), actual);
            default -> {} // PostgreSQL's own do not depend on the host.
        }
        String recorded = collation.get(2);
        if (!recorded.isEmpty() && !recorded.equals(actual)) {
            issues.add(new Issue(
                    Kind.COLLATION_CHANGED,
                    label + " was version " + recorded + " when it was made, and is " + actual
                            + " on this host, so its indexes may give wrong answers",
                    "run one release of the operating system on all hosts; if they do, REINDEX on the primary, then "
                            + refresh));
        }
    }

    /** What later versions of PostgreSQL report. Empty where the C library is not GNU's. */
    private String libcVersion() throws IOException {
        if (libcVersion == null) {
            ShellCommand.Result result = ShellCommand.run("getconf GNU_LIBC_VERSION", Map.of(), Duration.ofSeconds(10));
            libcVersion = result.succeeded() ? result.output().strip().replaceFirst("(?s).*glibc ", "") : "";
        }
        return libcVersion;
    }
}
