package org.walferry.core.postgres;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.net.URLEncoder;
import java.nio.file.Files;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Properties;
import org.postgresql.Driver;
import org.walferry.core.Failure;
import org.walferry.core.settings.HostPort;

/**
 * Opens sessions on a running server. PGHOST and PGPORT are ignored, since they may name another server; the rest of
 * the environment, and {@code .pgpass}, count as they do for libpq.
 */
final class Connector {
    private static final String LOGIN_SECONDS = "10";
    private static final int READ_MILLIS = 60_000;

    private final ServerSpec spec;
    private final Postmaster postmaster;
    private final Map<String, String> env;
    private final Conninfo conninfo;

    Connector(ServerSpec spec, Postmaster postmaster, Map<String, String> env) {
        this.spec = spec;
        this.postmaster = postmaster;
        this.env = env;
        this.conninfo = Conninfo.parse(spec.conninfo());
    }

    Connection open() throws IOException {
        return open(conninfo.get("dbname").orElse(env.getOrDefault("PGDATABASE", "postgres")));
    }

    Connection open(String database) throws IOException {
        return connect(database, new Properties());
    }

    Connection openForReplication() throws IOException {
        Properties properties = new Properties();
        properties.setProperty("replication", "true");
        properties.setProperty("preferQueryMode", "simple");
        return connect("replication", properties); // The name that .pgpass uses for these sessions.
    }

    private Connection connect(String database, Properties properties) throws IOException {
        if (postmaster.port() == 0) {
            throw new Failure("PostgreSQL in " + spec.pgdata() + " is still starting", "try again in a moment");
        }
        for (String key : List.of("password", "sslmode", "sslcert", "sslkey", "sslrootcert")) {
            value(key).ifPresent(value -> properties.setProperty(key, value));
        }
        properties.setProperty("user", user());
        properties.setProperty("ApplicationName", StandbyNames.AGENT);
        properties.setProperty("assumeMinServerVersion", "14");
        properties.setProperty("connectTimeout", LOGIN_SECONDS);
        properties.setProperty("socketTimeout", LOGIN_SECONDS);
        properties.setProperty("options", sessionOptions());
        String host = host();
        boolean overSocket = host.startsWith("/");
        if (overSocket) {
            properties.setProperty("socketFactory", UnixSocketFactory.class.getName());
            properties.setProperty(UnixSocketFactory.PATH_PROPERTY, host + "/.s.PGSQL." + postmaster.port());
            properties.setProperty("sslmode", "disable");
            properties.setProperty("gssEncMode", "disable");
        }
        String url = "jdbc:postgresql://" + new HostPort(overSocket ? "localhost" : host, postmaster.port()) + "/"
                + URLEncoder.encode(database, UTF_8);
        try {
            Connection connection = Objects.requireNonNull(new Driver().connect(url, properties));
            connection.setNetworkTimeout(Runnable::run, READ_MILLIS);
            return connection;
        } catch (SQLException e) {
            String reason = e.getCause() instanceof IOException cause ? cause.getMessage() : e.getMessage();
            throw new Failure(
                    "cannot connect to PostgreSQL at %s, port %d, as %s: %s"
                            .formatted(
                                    host,
                                    postmaster.port(),
                                    user(),
                                    Objects.requireNonNullElse(reason, "the connection was closed")),
                    fix(e, overSocket, properties.containsKey("replication")),
                    e);
        }
    }

    /** No limit meant for applications may end a backup, and no commit of ours may wait for a standby. */
    private String sessionOptions() throws IOException {
        int major = Integer.parseInt(
                Files.readString(spec.pgdata().resolve("PG_VERSION")).strip());
        return "-c statement_timeout=0 -c lock_timeout=0 -c idle_in_transaction_session_timeout=0"
                + " -c idle_session_timeout=0 -c synchronous_commit=local"
                + (major >= 17 ? " -c transaction_timeout=0" : "");
    }

    private String host() {
        Optional<String> named = conninfo.host();
        if (named.isPresent()) {
            return named.get();
        }
        String socket = postmaster.socketDirectory();
        if (socket.startsWith("/")) {
            return socket;
        }
        if (!socket.isEmpty() && !socket.startsWith("@")) {
            // Relative to the data directory, whose own path may be too long for a socket's.
            return Processes.entry(postmaster.pid(), "cwd").resolve(socket).toString();
        }
        return switch (postmaster.listenAddress()) {
            case "", "*", "0.0.0.0" -> "localhost";
            case "::" -> "::1";
            default -> postmaster.listenAddress();
        };
    }

    private String user() {
        return value("user").orElse(System.getProperty("user.name"));
    }

    private Optional<String> value(String key) {
        return conninfo.get(key).or(() -> Optional.ofNullable(env.get("PG" + key.toUpperCase(Locale.ROOT))));
    }

    private String fix(SQLException refusal, boolean overSocket, boolean replication) {
        String password = "put the password of " + user() + " in ~/.pgpass, with mode 0600";
        return switch (Objects.requireNonNullElse(refusal.getSQLState(), "")) {
            case "28P01", "08004" -> password;
            case "28000" ->
                replication
                        ? "add the line `%s` to pg_hba.conf and reload PostgreSQL"
                                .formatted(
                                        overSocket
                                                ? "local replication " + user() + " peer"
                                                : "host replication " + user() + " samehost scram-sha-256")
                        : "let " + user() + " in through pg_hba.conf, or name a superuser who is let in:"
                                + " walferry init --conninfo user=NAME";
            case "42501" ->
                "grant the right: ALTER ROLE \"" + user() + "\" " + (replication ? "REPLICATION" : "SUPERUSER");
            case "3D000" -> "name a database that exists, as in --conninfo dbname=NAME";
            case "57P03" -> "wait until the server takes connections; its log says what it is doing";
            case "53300" -> "end some sessions, or raise " + (replication ? "max_wal_senders" : "max_connections");
            default -> "check that the server is listening there; its log may say more";
        };
    }
}
