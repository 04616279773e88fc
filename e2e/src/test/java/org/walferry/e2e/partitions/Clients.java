package org.walferry.e2e.partitions;

import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;

/** One client on each host, which keeps its session for as long as it can, and writes whenever its server lets it. */
final class Clients implements AutoCloseable {
    private static final Duration BETWEEN_WRITES = Duration.ofMillis(40);
    private static final Duration BETWEEN_CONNECTIONS = Duration.ofMillis(100);
    private static final String INSERT =
            "insert into ledger values (?) returning left(pg_walfile_name(pg_current_wal_insert_lsn()), 8)";

    private final long start = System.nanoTime();
    private final AtomicLong ids = new AtomicLong();
    private final History history;
    private volatile boolean stopped;

    Clients(List<Host> hosts, History history) {
        this.history = history;
        for (Host host : hosts) {
            Thread thread = new Thread(() -> work(host), "client of " + host);
            thread.setDaemon(true);
            thread.start();
        }
    }

    /** The clock of the commits' times. */
    Duration now() {
        return Duration.ofNanos(System.nanoTime() - start);
    }

    private void work(Host host) {
        while (!stopped) {
            try (Connection connection = host.server().connect();
                    PreparedStatement open = connection.prepareStatement("select not pg_is_in_recovery()");
                    PreparedStatement insert = connection.prepareStatement(INSERT)) {
                while (!stopped) {
                    // Asked first only to keep refusals out of the standbys' logs.
                    if (answer(open).equals("t")) {
                        write(host, insert);
                    }
                    LockSupport.parkNanos(BETWEEN_WRITES.toNanos());
                }
            } catch (SQLException down) {
                LockSupport.parkNanos(BETWEEN_CONNECTIONS.toNanos());
            }
        }
    }

    private void write(Host host, PreparedStatement insert) throws SQLException {
        long id = ids.incrementAndGet();
        insert.setLong(1, id);
        Duration sent = now();
        int timeline = Integer.parseInt(answer(insert), 16);
        // A synchronous commit whose wait was cancelled succeeds with a warning, and promises nothing.
        if (insert.getWarnings() == null) {
            history.add(new Commit(id, host.toString(), timeline, sent, now()));
        }
    }

    private static String answer(PreparedStatement query) throws SQLException {
        try (ResultSet rows = query.executeQuery()) {
            rows.next();
            return rows.getString(1);
        }
    }

    @Override
    public void close() {
        stopped = true;
    }
}
