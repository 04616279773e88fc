package org.walferry.cli.demo;

import java.io.IOException;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.SQLException;
import java.util.HashSet;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.Collectors;
import org.walferry.core.Threads;
import org.walferry.core.postgres.Sql;

/** The demo's load: clients that commit one order at a time until their server dies, and remember each one. */
final class Orders {
    private static final int CLIENTS = 4;
    /** An order's contents follow from its id, so that a damaged row can be told from a sound one. */
    private static final String DETAILS =
            "(select string_agg('item ' || n || ': ' || md5(id || '/' || n), ', ')" + " from generate_series(1, 12) n)";

    private final AtomicLong ids = new AtomicLong();
    private final Set<Long> confirmed = ConcurrentHashMap.newKeySet();
    private final Set<Thread> clients = new HashSet<>();

    void start(Site site) throws IOException, SQLException {
        try (Connection connection = site.connect()) {
            Sql.execute(connection, "create table public.orders (id bigint primary key, details text not null)");
        }
        for (int i = 0; i < CLIENTS; i++) {
            Connection connection = site.connect();
            clients.add(Threads.start("demo-client", () -> commitUntilCutOff(connection)));
        }
    }

    private void commitUntilCutOff(Connection connection) {
        try (connection;
                PreparedStatement insert = connection.prepareStatement(
                        "insert into public.orders select id, " + DETAILS + " from (select ?::bigint as id) wanted")) {
            while (true) {
                long id = ids.incrementAndGet();
                insert.setLong(1, id);
                insert.executeUpdate();
                confirmed.add(id);
                Thread.sleep(1); // Leaves a small machine enough for the rest of the demo.
            }
        } catch (SQLException | InterruptedException cutOff) {
            // The server was killed, as planned. This order was not confirmed, and does not count.
        }
    }

    void awaitEnd() throws InterruptedException {
        for (Thread client : clients) {
            client.join();
        }
    }

    int count() {
        return confirmed.size();
    }

    Set<Long> confirmed() {
        return Set.copyOf(confirmed);
    }

    static Set<Long> soundAt(Site site) throws IOException, SQLException {
        try (Connection connection = site.connect()) {
            return Sql.rows(connection, "select id from public.orders where details = " + DETAILS).stream()
                    .map(row -> Long.valueOf(row.get(0)))
                    .collect(Collectors.toSet());
        }
    }
}
