package org.walferry.core.postgres;

import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;

/** Short forms for the few kinds of statement that Walferry sends. Values come back as text, and NULL as "". */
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
                        row.add(Objects.requireNonNullElse(result.getString(column), ""));
                    }
                    rows.add(row);
                }
                return rows;
            }
        }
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
