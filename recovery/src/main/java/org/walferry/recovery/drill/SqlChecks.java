package org.walferry.recovery.drill;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.postgresql.core.Parser;
import org.walferry.core.Failure;
import org.walferry.core.settings.TypedText;

/** The operator's own checks: every statement must succeed, and one with one boolean column must return only true. */
public record SqlChecks(List<String> statements) {
    private static final int ROWS_AT_A_TIME = 1000;
    private static final int QUOTED_CHARACTERS = 80;

    public static SqlChecks read(Path file) throws IOException {
        SqlChecks checks = parse(TypedText.decodeStrictly(Files.readAllBytes(file), file.toString()));
        if (checks.statements().isEmpty()) {
            throw new Failure(
                    file + " holds no SQL statement",
                    "write a check into it, such as: select count(*) > 0 from orders;");
        }
        return checks;
    }

    static SqlChecks parse(String script) {
        try {
            return new SqlChecks(Parser.parseJdbcSql(script, true, false, true, false, false).stream()
                    .map(query -> withoutLeadingComments(query.nativeSql).strip())
                    .filter(sql -> !sql.isEmpty())
                    .toList());
        } catch (SQLException e) {
            throw new Failure("cannot split the SQL into statements: " + e.getMessage(), "check its quotes", e);
        }
    }

    /** Runs them all, and returns a line for each that failed. */
    List<String> run(Connection session) throws SQLException {
        List<String> faults = new ArrayList<>();
        for (int i = 0; i < statements.size(); i++) {
            String sql = statements.get(i);
            String fault = faultOf(session, sql);
            if (fault != null) {
                String line = sql.replaceAll("\\s+", " ");
                String quoted = line.length() > QUOTED_CHARACTERS ? line.substring(0, QUOTED_CHARACTERS) + "..." : line;
                faults.add("statement " + (i + 1) + " (" + quoted + ") " + fault);
            }
        }
        return faults;
    }

    private static @Nullable String faultOf(Connection session, String sql) throws SQLException {
        // The driver fetches rows bit by bit only in a transaction, which VACUUM and the like refuse.
        session.setAutoCommit(!sql.matches("(?is)(select|with|table|values)\\b.*"));
        try (Statement statement = session.createStatement()) {
            statement.setEscapeProcessing(false);
            statement.setFetchSize(ROWS_AT_A_TIME);
            String fault = statement.execute(sql) ? faultOf(statement.getResultSet()) : null;
            session.setAutoCommit(true);
            return fault;
        } catch (SQLException e) {
            if (!session.isClosed() && !session.getAutoCommit()) {
                session.rollback();
            }
            return "failed: "
                    + String.valueOf(e.getMessage()).lines().findFirst().orElse("");
        }
    }

    private static @Nullable String faultOf(ResultSet result) throws SQLException {
        boolean oneBoolean = result.getMetaData().getColumnCount() == 1
                && result.getMetaData().getColumnTypeName(1).equals("bool");
        long rows = 0;
        String fault = null;
        while (result.next()) {
            rows++;
            if (oneBoolean && fault == null && !Boolean.TRUE.equals(result.getObject(1))) {
                fault = "returned " + result.getObject(1) + (rows > 1 ? " in row " + rows : "");
            }
        }
        return oneBoolean && rows == 0 ? "returned no row" : fault;
    }

    private static String withoutLeadingComments(String sql) {
        return sql.replaceFirst("(?s)^(?:\\s++|--[^\\n]*+|/\\*(?:[^*/]++|\\*(?!/)|/(?!\\*))*+\\*/)*+", "");
    }
}
