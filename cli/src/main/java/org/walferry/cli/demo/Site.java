package org.walferry.cli.demo;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.sql.Connection;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Deadline;
import org.walferry.core.Failure;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.postgres.ServerSpec;
import org.walferry.core.postgres.Sql;

/** What stands for one host: a server, a home and an agent. */
final class Site {
    private static final Duration PATIENCE = Duration.ofSeconds(60);
    private static final int QUOTED_LINES = 10;

    final String name;
    final Path home;
    final Path pgdata;
    final int pgPort = freePort();
    final String address = "127.0.0.1:" + freePort();
    private final Stage stage;
    private final Path launcher;
    private final Path binDir;
    private @Nullable Process agent;

    Site(Stage stage, String name, Path launcher, Path binDir) {
        this.stage = stage;
        this.name = name;
        this.launcher = launcher;
        this.binDir = binDir;
        home = stage.dir().resolve(name);
        pgdata = stage.dir().resolve(name + "-data");
    }

    /** The server takes no passwords, so it listens only on a socket in the demo's private folder. */
    void createServer() throws IOException, InterruptedException {
        stage.run(binDir.resolve("initdb"), "-D", pgdata, "--no-sync", "--auth=trust", "--locale=C", "-E", "UTF8");
        Files.write(
                pgdata.resolve("postgresql.conf"),
                List.of(
                        "port = " + pgPort,
                        "listen_addresses = ''",
                        "unix_socket_directories = '" + stage.dir().toString().replace("'", "''") + "'",
                        "dynamic_shared_memory_type = mmap"),
                StandardOpenOption.APPEND);
        stage.run(binDir.resolve("pg_ctl"), "start", "-D", pgdata, "-l", pgdata.resolve(PgServer.LOG_FILE));
    }

    void walferry(Object... arguments) throws IOException, InterruptedException {
        stage.run(Stream.of(List.<Object>of(launcher), List.of(arguments), List.<Object>of("--home", home))
                .flatMap(List::stream)
                .toArray());
    }

    void startAgent() throws IOException {
        agent = stage.startLogged(agentLog(), launcher, "run", "--home", home);
    }

    void crash() throws InterruptedException {
        if (agent != null) {
            agent.destroyForcibly();
            Stage.kill(pgdata);
            agent.waitFor();
        }
    }

    Connection connect() throws IOException {
        String socketDirectory = stage.dir().toString().replace("\\", "\\\\").replace("'", "\\'");
        String conninfo = "host='%s' port=%d dbname=postgres user='%s'"
                .formatted(socketDirectory, pgPort, System.getProperty("user.name"));
        return new PgServer(new ServerSpec(pgdata, binDir, pgPort, conninfo)).connect();
    }

    String ask(String query) throws IOException, SQLException {
        try (Connection connection = connect()) {
            return Sql.one(connection, query);
        }
    }

    /** Waits until the server is up and the query returns true. */
    void await(String what, String query) throws IOException, InterruptedException {
        Deadline deadline = Deadline.after(PATIENCE);
        while (!stage.isClosed() && !deadline.hasPassed() && agent != null && agent.isAlive()) {
            try (Connection connection = connect()) {
                while (!deadline.hasPassed()) {
                    if (Sql.one(connection, query).equals("t")) {
                        return;
                    }
                    Thread.sleep(2);
                }
            } catch (IOException | SQLException | Failure notYet) {
                Thread.sleep(50);
            }
        }
        List<String> log = Files.readAllLines(agentLog());
        throw new Failure(
                "%s did not %s; its agent's log ends with:%n%s"
                        .formatted(
                                name,
                                what,
                                String.join("\n", log.subList(Math.max(0, log.size() - QUOTED_LINES), log.size()))),
                "correct what the log names, and run the demo again");
    }

    private Path agentLog() {
        return stage.dir().resolve(name + ".log");
    }

    /** Below 32768, where no outgoing connection takes the port before its owner has started. */
    private static int freePort() {
        IOException refusal = null;
        for (int tries = 0; tries < 100; tries++) {
            int port = ThreadLocalRandom.current().nextInt(10000, 20000);
            try (ServerSocket probe = new ServerSocket(port, 1, InetAddress.getLoopbackAddress())) {
                return probe.getLocalPort();
            } catch (IOException taken) {
                refusal = taken;
            }
        }
        throw new Failure("the demo cannot listen on 127.0.0.1", "bring up the loopback interface", refusal);
    }
}
