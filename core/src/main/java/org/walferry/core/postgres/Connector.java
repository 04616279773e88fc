package org.walferry.core.postgres;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.File;
import java.io.IOException;
import java.net.URLEncoder;
import java.nio.file.Files;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Properties;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.postgresql.Driver;
import org.walferry.core.Failure;
import org.walferry.core.settings.HostPort;

/**
 * Opens sessions on a running server. PGHOST and PGPORT are ignored, since they may name another server; the rest of
 * the environment, and {@code .pgpass}, count as they do for libpq.
 */
public final class Connector {
    private static final String LOGIN_SECONDS = "10";
    static final int READ_MILLIS = 60_000;
    private static final String MAINTENANCE = "postgres";

    /** A session here makes every CREATE DATABASE wait, and then fail. */
    private static final String TEMPLATE = "template1";

    /** Gone; closed to connections; lacking its locale; in an encoding that cannot be converted. */
    private static final Set<String> DATABASE_UNUSABLE = Set.of("3D000", "55000", "22023", "0A000");

    private final ServerSpec spec;
    private final Postmaster postmaster;
    private final Map<String, String> env;
    private final Conninfo conninfo;
    private final boolean timeouts;

    Connector(ServerSpec spec, Postmaster postmaster, Map<String, String> env) {
        this(spec, postmaster, env, true);
    }

    private Connector(ServerSpec spec, Postmaster postmaster, Map<String, String> env, boolean timeouts) {
        this.timeouts = timeouts;
        this.spec = spec;
        this.postmaster = postmaster;
        this.env = env;
        this.conninfo = Conninfo.parse(spec.conninfo());
    }

    public static Connector to(PgServer server) {
        Postmaster running = server.postmaster()
                .orElseThrow(() ->
                        new Failure("PostgreSQL is not running in " + server.pgdata(), "start it, then try again"));
        return new Connector(server.spec(), running, System.getenv());
    }

    /** Its logins and its sessions wait for an answer for as long as the backend lives. */
    Connector withoutTimeouts() {
        return new Connector(spec, postmaster, env, false);
    }

    /** Walferry's SQL is the same in every database, so it goes on in another if its own is dropped or closed. */
    Connection open() throws IOException {
        return openAvoiding(TEMPLATE);
    }

    /** Uses that database only if no other lets us in. */
    Connection openAvoiding(String avoided) throws IOException {
        return openFirst(Stream.of(namedDatabase(), MAINTENANCE, TEMPLATE)
                .distinct()
                .sorted(Comparator.comparing(avoided::equals))
                .toList());
    }

    /** Prefers the database that is least likely to be copied or dropped. */
    Connection openInMaintenanceDatabase() throws IOException {
        return openFirst(
                Stream.of(MAINTENANCE, namedDatabase(), TEMPLATE).distinct().toList());
    }

    private Connection openFirst(List<String> databases) throws IOException {
        Failure reported = null;
        for (String database : databases) {
            try {
                return open(database);
            } catch (Failure refusal) {
                boolean named = database.equals(namedDatabase());
                // A login that the named database turns away is not tried on the others.
                if (named && !DATABASE_UNUSABLE.contains(sqlState(refusal))) {
                    throw refusal;
                }
                reported = named ? refusal : reported;
            }
        }
        throw Objects.requireNonNull(reported);
    }

    Connection open(String database) throws IOException {
        return open(database, SessionSettings.own(major()));
    }

    /**
     * A session with the database's own {@code search_path} and preloaded libraries, for SQL that the operator wrote.
     *
     * @param database null for the one that the conninfo names
     */
    public Connection openForApplicationSql(@Nullable String database) throws IOException {
        return open(database == null ? namedDatabase() : database, SessionSettings.application(major()));
    }

    private Connection open(String database, SessionSettings settings) throws IOException {
        Connection session = connect(database, settings.loginOptions(), new Properties());
        try {
            Sql.execute(session, settings.firstStatement());
            return session;
        } catch (SQLException e) {
            try {
                session.close();
            } catch (SQLException alsoClosing) {
                e.addSuppressed(alsoClosing);
            }
            throw Failure.of(e);
        }
    }

    Connection openForReplication() throws IOException {
        Properties properties = new Properties();
        properties.setProperty("replication", "true");
        properties.setProperty("preferQueryMode", "simple");
        // The name is the one that .pgpass uses for these sessions.
        return connect("replication", SessionSettings.forOwnSql(major()), properties);
    }

    /** PostgreSQL's code for why a login was refused; empty if it gave none. */
    public static String sqlState(Failure refusal) {
        return refusal.getCause() instanceof SQLException cause
                ? Objects.requireNonNullElse(cause.getSQLState(), "")
                : "";
    }

    private String namedDatabase() {
        return conninfo.get("dbname").orElse(env.getOrDefault("PGDATABASE", MAINTENANCE));
    }

    private Connection connect(String database, String options, Properties properties) throws IOException {
        if (postmaster.port() == 0) {
            throw new Failure("PostgreSQL in " + spec.pgdata() + " is still starting", "try again in a moment");
        }
        for (String key : List.of("password", "sslmode", "sslcert", "sslkey", "sslrootcert")) {
            value(key).ifPresent(value -> properties.setProperty(key, value));
        }
        findPasswordFile();
        properties.setProperty("user", user());
        properties.setProperty("ApplicationName", StandbyNames.AGENT);
        properties.setProperty("assumeMinServerVersion", "14");
        properties.setProperty("connectTimeout", LOGIN_SECONDS);
        properties.setProperty("socketTimeout", timeouts ? LOGIN_SECONDS : "0");
        properties.setProperty("options", options);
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
            connection.setNetworkTimeout(Runnable::run, timeouts ? READ_MILLIS : 0);
            return connection;
        } catch (SQLException e) {
            if ("42501".equals(e.getSQLState()) && !properties.containsKey("replication")) {
                // Some of the settings that we log in with are a superuser's.
                throw new Failure(
                        "the role " + user() + " is not a superuser",
                        "name one, as in `walferry init --conninfo user=postgres`, or run ALTER ROLE "
                                + Sql.identifier(user()) + " SUPERUSER",
                        e);
            }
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

    /** The driver looks in the account's home directory, and libpq in $HOME. */
    private void findPasswordFile() {
        File inHome = new File(env.getOrDefault("HOME", "/"), ".pgpass");
        if (!env.containsKey("PGPASSFILE") && inHome.canRead()) {
            System.setProperty("org.postgresql.pgpassfile", inHome.getPath());
        }
    }

    private int major() throws IOException {
        return Integer.parseInt(
                Files.readString(spec.pgdata().resolve("PG_VERSION")).strip());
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
            case "42501" -> "grant the right: ALTER ROLE " + Sql.identifier(user()) + " SUPERUSER";
            case "3D000" -> "name a database that exists, as in --conninfo dbname=NAME";
            case "57P03" -> "wait until the server takes connections; its log says what it is doing";
            case "53300" -> "end some sessions, or raise " + (replication ? "max_wal_senders" : "max_connections");
            default -> "check that the server is listening there; its log may say more";
        };
    }
}
