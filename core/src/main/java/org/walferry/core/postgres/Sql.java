package org.walferry.core.postgres;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.sql.Types;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;

/** Short forms for the few kinds of statement that Walferry sends. Values come as text, bytea as UTF-8, and NULL as "". */
public final class Sql {
    private Sql() {}

    public static void execute(Connection connection, String sql) throws SQLException {
        try (Statement statement = connection.createStatement()) {
            statement.setEscapeProcessing(false);
            statement.execute(sql);
        }
    }

    /** The first column of the first row, which must exist. */
    public static String one(Connection connection, String sql, Object... parameters) throws SQLException {
        List<List<String>> rows = rows(connection, sql, parameters);
        if (rows.isEmpty()) {
            throw new SQLException("no row came back from: " + sql);
        }
        return rows.get(0).get(0);
    }

    public static List<List<String>> rows(Connection connection, String sql, Object... parameters) throws SQLException {
        try (PreparedStatement statement = connection.prepareStatement(sql)) {
            for (int i = 0; i < parameters.length; i++) {
                statement.setObject(i + 1, parameters[i]);
            }
            try (ResultSet result = statement.executeQuery()) {
                List<List<String>> rows = new ArrayList<>();
                while (result.next()) {
                    List<String> row = new ArrayList<>();
                    for (int column = 1; column <= result.getMetaData().getColumnCount(); column++) {
                        row.add(text(result, column));
                    }
                    rows.add(row);
                }
                return rows;
            }
        }
    }

    /** A setting's text as its file has it, whatever the database's encoding. */
    public static String setting(Connection connection, String name) throws SQLException {
        return one(connection, "SELECT " + bytesOf("current_setting(?)"), name);
    }

    /**
     * An expression's text with no conversion and no check. Paths, settings and the names of databases are not in the
     * encoding of the database that they are read in.
     */
    public static String bytesOf(String expression) {
        return "decode(replace((" + expression + ")::text, chr(92), repeat(chr(92), 2)), 'escape')";
    }

    private static String text(ResultSet result, int column) throws SQLException {
        if (result.getMetaData().getColumnType(column) == Types.BINARY) {
            return new String(Objects.requireNonNullElse(result.getBytes(column), new byte[0]), UTF_8);
        }
        return Objects.requireNonNullElse(result.getString(column), "");
    }

    public static void alterSystem(Connection connection, String name, String value) throws SQLException {
        execute(connection, "ALTER SYSTEM SET " + AutoConf.requireName(name) + " = " + literal(value));
    }

    public static void resetSystem(Connection connection, String name) throws SQLException {
        execute(connection, "ALTER SYSTEM RESET " + AutoConf.requireName(name));
    }

    public static String identifier(String name) {
        return '"' + name.replace("\"", "\"\"") + '"';
    }

    /** A string constant that reads the same whatever {@code standard_conforming_strings} says. */
    public static String literal(String text) {
        return "E'" + text.replace("\\", "\\\\").replace("'", "''") + "'";
    }
}
