package org.walferry.recovery.databases;

import java.io.File;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import org.walferry.core.postgres.Sql;
import org.walferry.recovery.databases.DatabaseExam.Issue;
import org.walferry.recovery.databases.DatabaseExam.Kind;

/** Looks for the files of a database's C functions. They are not loaded, since a bad one would take the server down. */
final class Libraries {
    /** Objects from 16384 on were made after initdb. */
    private static final String NEEDED = """
            SELECT probin, array_to_string((array_agg(DISTINCT removal))[1:5], '; '), (count(DISTINCT removal) > 5)::text
            FROM pg_proc p
                LEFT JOIN pg_depend d ON classid = p.tableoid AND objid = p.oid AND deptype = 'e'
                LEFT JOIN pg_extension e ON e.oid = refobjid,
                coalesce('DROP EXTENSION ' || quote_ident(extname), 'DROP ROUTINE ' || p.oid::regprocedure) removal
            WHERE p.oid >= 16384 AND prolang = (SELECT oid FROM pg_language WHERE lanname = 'c') GROUP BY 1 ORDER BY 1""";

    private static final String LIBDIR = "$libdir";

    private Libraries() {}

    static List<Issue> examine(Connection session, Path pgdata, String database) throws SQLException {
        List<List<String>> needed = Sql.rows(session, NEEDED);
        if (needed.isEmpty()) {
            return List.of();
        }
        String libdir =
                Sql.one(session, "SELECT " + Sql.bytesOf("setting") + " FROM pg_config WHERE name = 'PKGLIBDIR'");
        String searchPath = Sql.setting(session, "dynamic_library_path");
        boolean searchesLibdirNames = session.getMetaData().getDatabaseMajorVersion() >= 18;
        return needed.stream()
                .filter(row -> places(row.get(0), searchPath, searchesLibdirNames).stream()
                        .map(place -> place.startsWith(LIBDIR) ? libdir + place.substring(LIBDIR.length()) : place)
                        .map(place -> place.startsWith("/") ? place : pgdata + "/" + place)
                        .noneMatch(file -> new File(file).isFile() || new File(file + ".so").isFile()))
                .map(row -> new Issue(
                        Kind.FILE_MISSING,
                        database + " has functions in the library " + row.get(0) + ", which this host lacks",
                        "install the extension's package on this host; or, if nothing uses them, drop them in that"
                                + " database on the primary: `" + row.get(1) + "`"
                                + (Boolean.parseBoolean(row.get(2)) ? ", and so on" : "")))
                .toList();
    }

    private static List<String> places(String library, String searchPath, boolean searchesLibdirNames) {
        List<String> places = new ArrayList<>(List.of(library));
        String bare = searchesLibdirNames ? library.replaceFirst("^\\$libdir/", "") : library;
        if (!bare.contains("/")) {
            for (String directory : searchPath.split(":", -1)) {
                places.add(directory + "/" + bare);
            }
        }
        return places;
    }
}
