package org.walferry.e2e.harness;

import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.SQLException;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;

/** Clients that commit one row of {@code ledger} at a time, remember each confirmed one, and reconnect. */
public final class Workload implements AutoCloseable {
    private static final AtomicLong IDS = new AtomicLong();
    private static final Duration RECONNECT_PAUSE = Duration.ofMillis(20);

    private final Map<Long, Instant> confirmed = new ConcurrentHashMap<>();
    private final Set<Connection> connections = ConcurrentHashMap.newKeySet();
    private final List<Thread> threads = new ArrayList<>();
    private volatile List<Server> servers;
    private volatile boolean stopped;

    /** Starts the clients, each of which pauses so long between commits. */
    public Workload(Server server, int clients, Duration pause) {
        server.sql("create table if not exists ledger (id bigint primary key, note text)");
        servers = List.of(server);
        for (int i = 0; i < clients; i++) {
            Thread thread = new Thread(() -> work(pause), "workload-" + i);
            thread.setDaemon(true);
            threads.add(thread);
            thread.start();
        }
    }

    /** From now on the clients write to whichever of these takes writes. */
    public void follow(Server... candidates) {
        servers = List.of(candidates);
    }

    /** The ids confirmed so far. */
    public Set<Long> confirmed() {
        return Set.copyOf(confirmed.keySet());
    }

    public int count() {
        return confirmed.size();
    }

    public Instant confirmedAt(long id) {
        return confirmed.get(id);
    }

    public Workload awaitMore(int commits) {
        int wanted = count() + commits;
        Wait.until(commits + " more commits", () -> count() >= wanted);
        return this;
    }

    /** The confirmed ids that the server lacks, in order. */
    public List<Long> missingFrom(Server server) {
        return missing(confirmed(), server);
    }

    public static List<Long> missing(Collection<Long> ids, Server server) {
        Set<String> present = new HashSet<>(server.column("select id from ledger"));
        return ids.stream()
                .filter(id -> !present.contains(id.toString()))
                .sorted()
                .toList();
    }

    private void work(Duration pause) {
        for (int attempt = 0; !stopped; attempt++) {
            List<Server> candidates = servers;
            Server server = candidates.get(attempt % candidates.size());
            try (Connection connection = server.connect()) {
                connections.add(connection);
                try {
                    commitRows(server, connection, pause);
                } finally {
                    connections.remove(connection);
                }
            } catch (SQLException downOrReadOnly) {
                LockSupport.parkNanos(RECONNECT_PAUSE.toNanos());
            }
        }
    }

    private void commitRows(Server server, Connection connection, Duration pause) throws SQLException {
        try (PreparedStatement insert =
                connection.prepareStatement("insert into ledger values (?, repeat(md5(random()::text), 4))")) {
            while (!stopped && servers.contains(server)) {
                long id = IDS.incrementAndGet();
                insert.setLong(1, id);
                insert.executeUpdate();
                // A synchronous commit whose wait was cancelled succeeds with a warning, and promises nothing.
                if (insert.getWarnings() == null) {
                    confirmed.put(id, Instant.now());
                }
                LockSupport.parkNanos(pause.toNanos());
            }
        }
    }

    /** Stops the clients, even one that waits for a commit. What they confirmed can still be read. */
    @Override
    public void close() {
        stopped = true;
        for (Connection connection : connections) {
            Unchecked.run(() -> connection.abort(Runnable::run));
        }
        threads.forEach(thread -> Unchecked.run(thread::join));
    }
}
