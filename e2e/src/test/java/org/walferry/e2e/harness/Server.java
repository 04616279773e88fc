package org.walferry.e2e.harness;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.net.URLEncoder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import java.util.stream.Collectors;
import org.walferry.core.postgres.UnixSocketFactory;

/** One PostgreSQL server, driven as its administrator would, with none of the product's code. */
public record Server(Lab lab, Path pgdata, Postgres postgres, int port, Login login, Place place) {
    public Server(Lab lab, Path pgdata, Postgres postgres, int port) {
        this(lab, pgdata, postgres, port, Login.OWNER, Place.LOOPBACK);
    }

    /** The same server, reached with another login. */
    public Server as(Login other) {
        return new Server(lab, pgdata, postgres, port, other, place);
    }

    /** The same server, started in another place. There it is reached over its Unix socket, which no cut can hide. */
    public Server at(Place other) {
        return new Server(lab, pgdata, postgres, port, login, other);
    }

    Server configureForTests() {
        return configure(
                "port = " + port,
                "listen_addresses = '127.0.0.1'",
                "unix_socket_directories = '" + lab.dir() + "'",
                "shared_buffers = 32MB",
                "dynamic_shared_memory_type = mmap", // A killed server then leaves nothing in /dev/shm.
                "autovacuum = off");
    }

    /** Appends lines to postgresql.conf. */
    public Server configure(String... lines) {
        Unchecked.run(() -> Files.write(pgdata.resolve("postgresql.conf"), List.of(lines), StandardOpenOption.APPEND));
        return this;
    }

    /** ALTER SYSTEM, and a reload. */
    public Server set(String name, String value) {
        sql("alter system set " + name + " = '" + value.replace("'", "''") + "'", "select pg_reload_conf()");
        return this;
    }

    public Server start() {
        // The lock file of a killed server counts as held until the process is reaped.
        Wait.until("the old postmaster to be reaped", () -> !Files.exists(Path.of("/proc/" + pid())));
        pgCtl("start", "-l", ownLog().toString()).ok();
        return this;
    }

    /** A fast, clean shutdown. */
    public Server stop() {
        pgCtl("stop", "-m", "fast").ok();
        return this;
    }

    public Result pgCtl(String... arguments) {
        List<Object> words = new ArrayList<>(List.of(postgres.program("pg_ctl"), "-D", pgdata));
        words.addAll(List.of(arguments));
        return lab.begin(place, Map.of(), words.toArray()).finish();
    }

    /** SIGKILL for the postmaster and all its children. */
    public void kill() {
        Processes.killTree(ProcessHandle.of(pid()).orElseThrow());
    }

    /** The postmaster's process id, or -1 without a lock file. */
    public long pid() {
        try {
            return Long.parseLong(
                    Files.readAllLines(pgdata.resolve("postmaster.pid")).get(0).strip());
        } catch (IOException | IndexOutOfBoundsException | NumberFormatException absentOrHalfWritten) {
            return -1;
        }
    }

    public boolean isRunning() {
        return Processes.isAlive(pid());
    }

    /** The server's log, whether the test or Walferry started it. */
    public String log() {
        return Logs.read(ownLog()) + Logs.below(pgdata).stream().map(Logs::read).collect(Collectors.joining());
    }

    private Path ownLog() {
        return lab.path(pgdata.getFileName() + ".log");
    }

    public Connection connect() throws SQLException {
        return connect(login.database());
    }

    public Connection connect(String database) throws SQLException {
        Properties properties = new Properties();
        properties.setProperty("user", login.user());
        properties.setProperty("options", login.options());
        properties.setProperty("sslmode", "disable");
        properties.setProperty("loginTimeout", "10");
        properties.setProperty("socketTimeout", Long.toString(2 * Wait.LIMIT.toSeconds()));
        if (!place.equals(Place.LOOPBACK)) {
            properties.setProperty("socketFactory", UnixSocketFactory.class.getName());
            properties.setProperty(
                    "walferry.socket", lab.path(".s.PGSQL." + port).toString());
        }
        String url = "jdbc:postgresql://127.0.0.1:" + port + "/" + URLEncoder.encode(database, UTF_8);
        return DriverManager.getConnection(url, properties);
    }

    /** Runs each statement in its own transaction. */
    public void sql(String... statements) {
        Unchecked.run(() -> {
            try (Connection connection = connect();
                    Statement statement = connection.createStatement()) {
                for (String sql : statements) {
                    statement.execute(sql);
                }
            }
        });
    }

    /** The first column of every row, as text; NULL reads as "null". */
    public List<String> column(String query) {
        return Unchecked.get(() -> {
            try (Connection connection = connect();
                    Statement statement = connection.createStatement();
                    ResultSet rows = statement.executeQuery(query)) {
                List<String> values = new ArrayList<>();
                while (rows.next()) {
                    values.add(String.valueOf(rows.getString(1)));
                }
                return values;
            }
        });
    }

    public String text(String query) {
        return column(query).get(0);
    }

    public long number(String query) {
        return Long.parseLong(text(query));
    }

    public boolean is(String query) {
        return text(query).equals("t");
    }

    public boolean inRecovery() {
        return is("select pg_is_in_recovery()");
    }

    /** The timeline that a writable server writes on. */
    public int timeline() {
        return Integer.parseInt(text("select left(pg_walfile_name(pg_current_wal_lsn()), 8)"), 16);
    }

    /** Writes about this much WAL, which compresses about two to one, without touching a table. */
    public void writeWal(int megabytes) {
        sql("""
                select count(pg_logical_emit_message(true, 'filler', noise))
                from (select string_agg(md5(random()::text), '') as noise from generate_series(1, 32768)) megabyte,
                     generate_series(1, %d)""".formatted(megabytes));
    }

    /** Closes the open segment, even on an idle server, and returns its name. */
    public String switchWal() {
        sql("set synchronous_commit = local", "select pg_logical_emit_message(true, 'switch', '')");
        return text("select pg_walfile_name(pg_switch_wal() - 1)");
    }

    /** Whether archive_command has succeeded for this file of pg_wal. */
    public boolean hasArchived(String name) {
        return !Files.exists(pgdata.resolve("pg_wal/archive_status/" + name + ".ready"))
                && (Files.exists(pgdata.resolve("pg_wal/archive_status/" + name + ".done"))
                        || !Files.exists(pgdata.resolve("pg_wal/" + name)));
    }

    public void awaitArchived(String name) {
        Wait.until(name + " to be archived", () -> hasArchived(name));
    }

    /** Switches segment, waits until PostgreSQL is told that it is archived, and returns its name. */
    public String ship() {
        String segment = switchWal();
        awaitArchived(segment);
        return segment;
    }

    /** Switches segment on the primary, and waits until this server has replayed all that came before. */
    public void catchUpWith(Server primary) {
        String position = primary.text("select pg_logical_emit_message(false, 'mark', '')");
        primary.switchWal();
        await("select pg_last_wal_replay_lsn() >= '" + position + "'");
    }

    /** Waits until the server is up and the query returns true. */
    public void await(String query) {
        Wait.until(pgdata.getFileName() + ": " + query, () -> is(query));
    }

    public void awaitWritable() {
        await("select not pg_is_in_recovery()");
    }
}
