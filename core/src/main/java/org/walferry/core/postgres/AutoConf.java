package org.walferry.core.postgres;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.regex.MatchResult;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.walferry.core.disk.Durable;

/**
 * Edits {@code postgresql.auto.conf}, which PostgreSQL reads last and keeps in the data directory under every layout.
 * Setting names are in lower case.
 */
public final class AutoConf {
    public static final String FILE = "postgresql.auto.conf";

    private static final Pattern ASSIGNMENT =
            Pattern.compile("\\s*([\\w.$]++)\\s*=?\\s*(?:'((?:[^'\\\\]|''|\\\\.)*+)'|([^\\s#']+)).*", Pattern.DOTALL);
    private static final Pattern ESCAPE = Pattern.compile("''|\\\\([0-7]{1,3}|.)", Pattern.DOTALL);

    private AutoConf() {}

    /** The settings in the file; of two with one name the later wins, as it does for PostgreSQL. */
    public static Map<String, String> read(Path pgdata) throws IOException {
        Map<String, String> settings = new LinkedHashMap<>();
        for (String line : bytesAsText(pgdata).lines().toList()) {
            parseLine(line).ifPresent(setting -> settings.put(setting.getKey(), setting.getValue()));
        }
        return settings;
    }

    /** The name and value on a line of any configuration file, which was read as ISO 8859-1. */
    public static Optional<Map.Entry<String, String>> parseLine(String line) {
        Matcher assignment = ASSIGNMENT.matcher(line);
        if (!assignment.matches()) {
            return Optional.empty();
        }
        String value = assignment.group(2) == null ? assignment.group(3) : unescape(assignment.group(2));
        return Optional.of(Map.entry(name(assignment), new String(value.getBytes(ISO_8859_1), UTF_8)));
    }

    /** Durably sets and removes settings. All other lines stay as they are, byte for byte. */
    public static void update(Path pgdata, Map<String, String> set, Set<String> remove) throws IOException {
        String before = bytesAsText(pgdata);
        StringBuilder after = new StringBuilder();
        for (String line : before.lines().toList()) {
            Matcher assignment = ASSIGNMENT.matcher(line);
            if (!assignment.matches() || !(set.containsKey(name(assignment)) || remove.contains(name(assignment)))) {
                after.append(line).append('\n');
            }
        }
        new TreeMap<>(set)
                .forEach((name, value) -> after.append(requireName(name))
                        .append(" = ")
                        .append(new String(quote(value).getBytes(UTF_8), ISO_8859_1))
                        .append('\n'));
        if (!before.contentEquals(after)) {
            Path file = pgdata.resolve(FILE);
            Durable.replace(file, after.toString().getBytes(ISO_8859_1));
            // A cluster with group access keeps it.
            Path version = pgdata.resolve("PG_VERSION");
            if (Files.exists(version)) {
                Files.setPosixFilePermissions(file, Files.getPosixFilePermissions(version));
            }
        } else {
            Durable.syncDirectory(pgdata); // A writer that was killed may not have come this far.
        }
    }

    /** Makes any text a value in one of PostgreSQL's configuration files. */
    public static String quote(String value) {
        return "'"
                + value.replace("\\", "\\\\")
                        .replace("'", "''")
                        .replace("\n", "\\n")
                        .replace("\r", "\\r") + "'";
    }

    static String requireName(String name) {
        if (!name.matches("[a-z_][a-z0-9_.]*")) {
            throw new IllegalArgumentException("not the name of a setting: " + name);
        }
        return name;
    }

    private static String name(MatchResult assignment) {
        return assignment.group(1).toLowerCase(Locale.ROOT);
    }

    private static String unescape(String quoted) {
        return ESCAPE.matcher(quoted).replaceAll(escape -> {
            String code = escape.group(1) == null ? "'" : escape.group(1);
            return Matcher.quoteReplacement(
                    switch (code) {
                        case "b" -> "\b";
                        case "f" -> "\f";
                        case "n" -> "\n";
                        case "r" -> "\r";
                        case "t" -> "\t";
                        default -> code.matches("[0-7]+") ? Character.toString(Integer.parseInt(code, 8) & 0xFF) : code;
                    });
        });
    }

    /** One character for each byte, since the file may be in any encoding. */
    private static String bytesAsText(Path pgdata) throws IOException {
        Path file = pgdata.resolve(FILE);
        return Files.exists(file) ? Files.readString(file, ISO_8859_1) : "";
    }
}
