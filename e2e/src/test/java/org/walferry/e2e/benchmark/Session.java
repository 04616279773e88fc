package org.walferry.e2e.benchmark;

import java.sql.Connection;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import org.walferry.e2e.harness.Server;

/** A connection that stays open, since making one takes longer than some of the things that are timed. */
record Session(Connection connection) implements AutoCloseable {
    Session(Server server) throws SQLException {
        this(server.connect());
    }

    void run(String sql) throws SQLException {
        try (Statement statement = connection.createStatement()) {
            statement.execute(sql);
        }
    }

    String text(String query) throws SQLException {
        try (Statement statement = connection.createStatement();
                ResultSet rows = statement.executeQuery(query)) {
            rows.next();
            return rows.getString(1);
        }
    }

    boolean is(String query) throws SQLException {
        return "t".equals(text(query));
    }

    @Override
    public void close() throws SQLException {
        connection.close();
    }
}
