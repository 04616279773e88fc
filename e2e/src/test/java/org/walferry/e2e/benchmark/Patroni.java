package org.walferry.e2e.benchmark;

import java.nio.file.Path;
import java.util.Map;
import org.walferry.e2e.harness.Account;
import org.walferry.e2e.harness.Etcd;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Ports;
import org.walferry.e2e.harness.Postgres;
import org.walferry.e2e.harness.Running;
import org.walferry.e2e.harness.Server;

/** One member of a Patroni cluster, with its server. The first one of a lab makes the database; a later one copies it. */
record Patroni(Running daemon, Server server) {
    /** In seconds. */
    record Timeouts(int ttl, int loopWait, int retryTimeout) {
        static final Timeouts DEFAULT = new Timeouts(30, 10, 10);

        /** The least that Patroni's manual allows for each. */
        static final Timeouts SHORTEST = new Timeouts(20, 1, 3);
    }

    static Patroni start(Lab lab, String name, Etcd etcd, Timeouts timeouts) {
        Server server = lab.serverAt(lab.path(name + "-data"), Postgres.standard(), Ports.next());
        Path config = lab.write(lab.path(name + ".yml"), """
                scope: %1$s
                name: %2$s
                log: {dir: '%3$s'}
                restapi: {listen: '127.0.0.1:%4$d', connect_address: '127.0.0.1:%4$d'}
                etcd3: {hosts: '%5$s'}
                watchdog: {mode: 'off'}
                bootstrap:
                  dcs: {ttl: %6$d, loop_wait: %7$d, retry_timeout: %8$d}
                  initdb: [data-checksums, {auth: trust}]
                postgresql:
                  listen: 127.0.0.1:%9$d
                  connect_address: 127.0.0.1:%9$d
                  data_dir: '%10$s'
                  bin_dir: '%11$s'
                  pgpass: '%3$s/pgpass'
                  authentication:
                    superuser: {username: '%12$s'}
                    replication: {username: replicator}
                  parameters: {unix_socket_directories: '%3$s', dynamic_shared_memory_type: mmap}
                """.formatted(
                        lab.dir().getFileName(),
                        name,
                        lab.directory(name),
                        Ports.next(),
                        etcd.endpoints().replace("http://", ""),
                        timeouts.ttl(),
                        timeouts.loopWait(),
                        timeouts.retryTimeout(),
                        server.port(),
                        server.pgdata(),
                        server.postgres().binDir(),
                        Account.NAME));
        return new Patroni(lab.begin(Map.of(), "patroni", config), server);
    }
}
