package org.walferry.e2e.waits;

import java.sql.Connection;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import org.walferry.e2e.harness.Server;

/** A session that has run some statements in a transaction, and stays in it. */
record Reader(Connection connection, int pid) implements AutoCloseable {
    static Reader on(Server server, String... statements) throws SQLException {
        Connection connection = server.connect();
        try (Statement statement = connection.createStatement()) {
            int pid;
            try (ResultSet row = statement.executeQuery("select pg_backend_pid()")) {
                row.next();
                pid = row.getInt(1);
            }
            for (String sql : statements) {
                statement.execute(sql);
            }
            return new Reader(connection, pid);
        }
    }

    void run(String sql) throws SQLException {
        try (Statement statement = connection.createStatement()) {
            statement.execute(sql);
        }
    }

    boolean is(String query) throws SQLException {
        try (Statement statement = connection.createStatement();
                ResultSet row = statement.executeQuery(query)) {
            return row.next() && row.getBoolean(1);
        }
    }

    boolean isAlive() throws SQLException {
        return connection.isValid(0);
    }

    @Override
    public void close() throws SQLException {
        connection.close();
    }
}
