package org.walferry.core.checkup;

import java.io.File;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import org.walferry.core.postgres.Sql;

/** Looks for the files of a database's C functions. They are not loaded, since a bad one would take the server down. */
final class Libraries {
    /** Objects from 16384 on were made after initdb. */
    private static final String NEEDED = """
            SELECT DISTINCT probin FROM pg_proc
            WHERE oid >= 16384 AND prolang = (SELECT oid FROM pg_language WHERE lanname = 'c') ORDER BY 1""";

    private static final String LIBDIR = "$libdir";

    private Libraries() {}

    static List<String> missing(Connection session, Path pgdata) throws SQLException {
        List<List<String>> needed = Sql.rows(session, NEEDED);
        if (needed.isEmpty()) {
            return List.of();
        }
        String libdir =
                Sql.one(session, "SELECT " + Sql.bytesOf("setting") + " FROM pg_config WHERE name = 'PKGLIBDIR'");
        String searchPath = Sql.setting(session, "dynamic_library_path");
        boolean searchesLibdirNames = session.getMetaData().getDatabaseMajorVersion() >= 18;
        return needed.stream()
                .map(row -> row.get(0))
                .filter(library -> places(library, searchPath, searchesLibdirNames).stream()
                        .map(place -> place.startsWith(LIBDIR) ? libdir + place.substring(LIBDIR.length()) : place)
                        .map(place -> place.startsWith("/") ? place : pgdata + "/" + place)
                        .noneMatch(file -> new File(file).isFile() || new File(file + ".so").isFile()))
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
