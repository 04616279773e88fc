package org.walferry.e2e.waits;

import java.nio.ByteBuffer;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.SQLException;
import java.time.Duration;
import java.util.Properties;
import java.util.concurrent.locks.LockSupport;
import org.postgresql.PGConnection;
import org.postgresql.copy.CopyDual;
import org.walferry.e2e.harness.Account;
import org.walferry.e2e.harness.Server;

/** A replication client that keeps its connection alive, never confirms anything, and reconnects. */
final class StubbornConsumer implements AutoCloseable {
    private static final byte[] NO_PROGRESS =
            ByteBuffer.allocate(34).put((byte) 'r').putLong(1).putLong(1).array();

    private volatile boolean closed;

    /** One that does not read fills its socket, and its walsender then blocks in writing. */
    StubbornConsumer(Server server, String name, String replication, String command, boolean reads) {
        Properties properties = new Properties();
        properties.setProperty("user", Account.NAME);
        properties.setProperty("sslmode", "disable");
        properties.setProperty("ApplicationName", name);
        properties.setProperty("replication", replication);
        properties.setProperty("preferQueryMode", "simple");
        properties.setProperty("assumeMinServerVersion", "14");
        String url = "jdbc:postgresql://127.0.0.1:" + server.port() + "/postgres";
        Thread thread = new Thread(() -> {
            while (!closed) {
                try (Connection connection = DriverManager.getConnection(url, properties)) {
                    consume(connection.unwrap(PGConnection.class).getCopyAPI().copyDual(command), reads);
                } catch (SQLException disconnected) {
                    pause();
                }
            }
        });
        thread.setDaemon(true);
        thread.start();
    }

    private void consume(CopyDual stream, boolean reads) throws SQLException {
        while (!closed) {
            if (!reads || stream.readFromCopy(false) == null) {
                stream.writeToCopy(NO_PROGRESS, 0, NO_PROGRESS.length);
                stream.flushCopy();
                pause();
            }
        }
    }

    private static void pause() {
        LockSupport.parkNanos(Duration.ofMillis(100).toNanos());
    }

    @Override
    public void close() {
        closed = true;
    }
}
