package org.walferry.core.pgconfig;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import org.walferry.core.Failure;
import org.walferry.core.postgres.AutoConf;

/**
 * The text of a configuration file, with its comments. Lines are held as Latin-1, so that bytes in
 * any encoding are written back as they were read.
 */
public record ConfigText(List<String> lines) {
    static final int MAX_NESTING = 10;

    private record Setting(String name, String value) {}

    /** The file as it is; empty if there is none. */
    public static ConfigText read(Path file) throws IOException {
        return new ConfigText(Files.exists(file) ? Files.readAllLines(file, ISO_8859_1) : List.of());
    }

    /** The file with each include directive replaced by what it includes. */
    public static ConfigText flatten(Path file) throws IOException {
        return flatten(file, (from, line) -> line);
    }

    /** Changes a line, knowing which file it came from. */
    interface Rewrite {
        String apply(Path file, String line) throws IOException;
    }

    static ConfigText flatten(Path file, Rewrite rewrite) throws IOException {
        return new ConfigText(flatten(file, rewrite, 0));
    }

    /** The value that each setting ends up with. */
    public Map<String, String> settings() {
        Map<String, String> settings = new LinkedHashMap<>();
        lines.forEach(line -> parse(line).ifPresent(it -> settings.put(it.name(), it.value())));
        return settings;
    }

    /** Comments out the lines that set any of these. */
    public ConfigText without(Set<String> names) {
        return new ConfigText(lines.stream()
                .map(it -> parse(it).filter(set -> names.contains(set.name())).isEmpty() ? it : "#" + it)
                .toList());
    }

    /** Appends settings below a comment that says why they are there. */
    public ConfigText with(String why, Map<String, String> settings) {
        if (settings.isEmpty()) {
            return this;
        }
        List<String> all = new ArrayList<>(without(settings.keySet()).lines());
        all.add("");
        all.add("# " + why);
        settings.forEach((name, value) -> all.add(name + " = " + quote(value)));
        return new ConfigText(all);
    }

    public byte[] bytes() {
        return lines.isEmpty() ? new byte[0] : (String.join("\n", lines) + "\n").getBytes(ISO_8859_1);
    }

    /** Whether the file, or one that it includes, names a file or directory that a copy of {@code folder} lacks. */
    static boolean reachesOutside(Path file, Path folder) throws IOException {
        return reachesOutside(file, folder, 0);
    }

    private static boolean reachesOutside(Path file, Path folder, int depth) throws IOException {
        requireShallow(file, depth);
        if (!CarriedFiles.has(folder, file)) {
            return true;
        }
        for (String line : read(file).lines()) {
            Optional<Setting> include = parse(line).filter(ConfigText::isInclude);
            if (include.isEmpty()) {
                continue;
            }
            String target = targetOf(include.get());
            Path path = file.resolveSibling(target);
            if (target.startsWith("/")
                    || target.contains("..")
                    || (Files.isDirectory(path) && !CarriedFiles.has(folder, path))) {
                return true;
            }
            for (Path included : included(file, include.get())) {
                if (reachesOutside(included, folder, depth + 1)) {
                    return true;
                }
            }
        }
        return false;
    }

    private static List<String> flatten(Path file, Rewrite rewrite, int depth) throws IOException {
        requireShallow(file, depth);
        List<String> flat = new ArrayList<>();
        for (String line : Files.readAllLines(file, ISO_8859_1)) {
            Optional<Setting> include = parse(line).filter(ConfigText::isInclude);
            flat.add(include.isEmpty() ? rewrite.apply(file, line) : "#" + line);
            if (include.isPresent()) {
                for (Path included : included(file, include.get())) {
                    flat.addAll(flatten(included, rewrite, depth + 1));
                }
            }
        }
        return flat;
    }

    /** In pg_hba.conf the quotes are double ones. */
    private static String targetOf(Setting include) {
        return include.value().replaceAll("^\"|\"$", "");
    }

    private static boolean isInclude(Setting setting) {
        return Set.of("include", "include_if_exists", "include_dir").contains(setting.name());
    }

    private static List<Path> included(Path from, Setting directive) throws IOException {
        Path target = from.resolveSibling(targetOf(directive));
        if (!directive.name().equals("include_dir")) {
            boolean optional = directive.name().equals("include_if_exists");
            return optional && !Files.isReadable(target) ? List.of() : List.of(target);
        }
        try (Stream<Path> files = Files.list(target)) {
            return files.filter(it -> it.getFileName().toString().matches("[^.].*\\.conf"))
                    .filter(Files::isRegularFile)
                    .sorted()
                    .toList();
        }
    }

    static void requireShallow(Path file, int depth) {
        if (depth > MAX_NESTING) {
            throw new Failure(
                    "configuration files include each other more than " + MAX_NESTING + " deep at " + file,
                    "remove the loop among the include lines");
        }
    }

    private static Optional<Setting> parse(String line) {
        return AutoConf.parseLine(line).map(it -> new Setting(it.getKey(), it.getValue()));
    }

    private static String quote(String value) {
        return new String(AutoConf.quote(value).getBytes(UTF_8), ISO_8859_1);
    }

    static String decode(String latin1) {
        return new String(latin1.getBytes(ISO_8859_1), UTF_8);
    }
}
