package org.walferry.core.postgres;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.stream.Collectors.joining;

import java.net.URLDecoder;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Failure;

/** A libpq connection string, as {@code key=value} pairs or a URI. No message quotes it: it may hold a password. */
public record Conninfo(Map<String, String> values) {
    private static final List<String> KEYS = List.of(
            "host", "hostaddr", "port", "user", "password", "dbname", "sslmode", "sslcert", "sslkey", "sslrootcert");
    private static final List<String> OVERRIDDEN = List.of("application_name", "connect_timeout");
    private static final Pattern PAIR = Pattern.compile(
            "\\G\\s*(\\w+)\\s*=\\s*(?:'((?:[^'\\\\]|\\\\.)*+)'|(?!')((?:[^\\s\\\\]|\\\\.)*+))", Pattern.DOTALL);
    private static final Pattern URI =
            Pattern.compile("postgres(?:ql)?://(?:(?<user>[^:@/]*)(?::(?<password>[^@/]*))?@)?"
                    + "(?<host>\\[[^]]*]|[^:/?]*)(?::(?<port>\\d*))?(?:/(?<dbname>[^?]*))?(?:\\?(?<query>.*))?");

    public Conninfo {
        values = Map.copyOf(values);
    }

    public static Conninfo parse(@Nullable String text) {
        if (text == null || text.isBlank()) {
            return new Conninfo(Map.of());
        }
        Map<String, String> values = text.strip().matches("(?s)postgres(ql)?://.*") ? uri(text.strip()) : pairs(text);
        OVERRIDDEN.forEach(values::remove);
        values.values().removeIf(String::isEmpty);
        for (String key : values.keySet()) {
            if (!KEYS.contains(key)) {
                throw new Failure(
                        "the conninfo has a key that Walferry does not use: " + key,
                        "keep to " + String.join(", ", KEYS));
            }
        }
        return new Conninfo(values);
    }

    public Optional<String> get(String key) {
        return Optional.ofNullable(values.get(key));
    }

    public Conninfo with(String key, String value) {
        Map<String, String> changed = new TreeMap<>(values);
        changed.put(key, value);
        return new Conninfo(changed);
    }

    /** With the user and database that the session logged in with, which are not always what the server calls them. */
    public Conninfo withLoginOf(Connection session) throws SQLException {
        return with("user", session.getMetaData().getUserName()).with("dbname", session.getCatalog());
    }

    /** The host name or socket directory, if one is named. */
    public Optional<String> host() {
        return get("hostaddr").or(() -> get("host"));
    }

    /** The same login for a copy of the server on another host, which has the same roles and rules. */
    public Conninfo forAnotherHost() {
        Map<String, String> kept = new TreeMap<>(values);
        List.of("host", "hostaddr", "port").forEach(kept::remove);
        host().filter(host -> !host.startsWith("/"))
                .ifPresent(
                        host -> kept.put("host", host.equals("127.0.0.1") || host.equals("::1") ? host : "localhost"));
        return new Conninfo(kept);
    }

    /** The string that {@link #parse} reads back, password included. */
    public String text() {
        return new TreeMap<>(values)
                .entrySet().stream()
                        .map(pair -> pair.getKey() + "='"
                                + pair.getValue().replace("\\", "\\\\").replace("'", "\\'") + "'")
                        .collect(joining(" "));
    }

    @Override
    public String toString() {
        return (values.containsKey("password") ? with("password", "...") : this).text();
    }

    private static Map<String, String> pairs(String text) {
        Map<String, String> values = new TreeMap<>();
        Matcher pair = PAIR.matcher(text);
        int end = 0;
        while (pair.find()) {
            String value = pair.group(2) != null ? pair.group(2) : pair.group(3);
            values.put(pair.group(1), value.replaceAll("(?s)\\\\(.)", "$1"));
            end = pair.end();
        }
        if (!text.substring(end).isBlank()) {
            throw malformed();
        }
        return values;
    }

    private static Map<String, String> uri(String text) {
        Matcher uri = URI.matcher(text);
        if (!uri.matches()) {
            throw malformed();
        }
        Map<String, String> values = new TreeMap<>();
        for (String key : List.of("user", "password", "host", "port", "dbname")) {
            if (uri.group(key) != null) {
                values.put(
                        key, decode(key.equals("host") ? uri.group(key).replaceAll("[\\[\\]]", "") : uri.group(key)));
            }
        }
        if (uri.group("query") != null) {
            for (String parameter : uri.group("query").split("&", -1)) {
                int equals = parameter.indexOf('=');
                if (equals < 0) {
                    throw malformed();
                }
                values.put(decode(parameter.substring(0, equals)), decode(parameter.substring(equals + 1)));
            }
        }
        return values;
    }

    private static String decode(String text) {
        try {
            return URLDecoder.decode(text.replace("+", "%2B"), UTF_8);
        } catch (IllegalArgumentException e) {
            throw malformed();
        }
    }

    private static Failure malformed() {
        return new Failure(
                "the conninfo is neither key=value pairs nor a postgresql:// URI",
                "write it as for psql, such as \"user=postgres dbname=postgres\"");
    }
}
