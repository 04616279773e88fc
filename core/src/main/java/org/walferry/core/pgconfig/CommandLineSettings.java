package org.walferry.core.pgconfig;

import static java.util.Map.entry;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import org.walferry.core.postgres.RecordedCommand;

/** The settings that a server last got on its command line, as postmaster.opts records them. */
final class CommandLineSettings {
    /** The letters that take a value, in the same word or the next. */
    private static final String WITH_VALUE = "BCcDdfhkNprStW-";

    private static final Map<Character, String> NAMES = Map.of(
            'B', "shared_buffers",
            'D', "data_directory",
            'h', "listen_addresses",
            'k', "unix_socket_directories",
            'N', "max_connections",
            'p', "port",
            'S', "work_mem",
            'W', "post_auth_delay");
    private static final Map<Character, String> SWITCHES = Map.of(
            'E', "log_statement=all",
            'e', "datestyle=euro",
            'F', "fsync=off",
            'i', "listen_addresses=*",
            'l', "ssl=on",
            'O', "allow_system_table_mods=on",
            'P', "ignore_system_indexes=on",
            's', "log_statement_stats=on");

    /** {@code -f} forbids a kind of plan, and {@code -t} times a stage; the value's first letters say which. */
    private static final Map<String, String> ABBREVIATIONS = Map.ofEntries(
            entry("fs", "enable_seqscan=off"),
            entry("fi", "enable_indexscan=off"),
            entry("fo", "enable_indexonlyscan=off"),
            entry("fb", "enable_bitmapscan=off"),
            entry("ft", "enable_tidscan=off"),
            entry("fn", "enable_nestloop=off"),
            entry("fm", "enable_mergejoin=off"),
            entry("fh", "enable_hashjoin=off"),
            entry("tpa", "log_parser_stats=on"),
            entry("tpl", "log_planner_stats=on"),
            entry("te", "log_executor_stats=on"));

    /** What each level of {@code -d} adds to the one before. */
    private static final List<List<String>> DEBUG_LEVELS = List.of(
            List.of("log_connections=on", "log_disconnections=on"),
            List.of("log_statement=all"),
            List.of("debug_print_parse=on"),
            List.of("debug_print_plan=on"),
            List.of("debug_print_rewritten=on"));

    private CommandLineSettings() {}

    static Map<String, String> read(Path pgdata) throws IOException {
        return parse(
                RecordedCommand.read(pgdata).map(RecordedCommand::arguments).orElse(List.of()));
    }

    /** Reads the words as getopt does, so {@code -lN50} is {@code -l -N 50}. */
    static Map<String, String> parse(List<String> arguments) {
        List<String> assignments = new ArrayList<>();
        Iterator<String> words = arguments.iterator();
        while (words.hasNext()) {
            String word = words.next();
            for (int at = 1; word.startsWith("-") && at < word.length(); at++) {
                char option = word.charAt(at);
                if (WITH_VALUE.indexOf(option) >= 0) {
                    boolean inNextWord = at + 1 == word.length() && words.hasNext();
                    assignments.addAll(meaning(option, inNextWord ? words.next() : word.substring(at + 1)));
                    break;
                }
                assignments.add(SWITCHES.getOrDefault(option, ""));
            }
        }
        Map<String, String> settings = new LinkedHashMap<>();
        for (String assignment : assignments) {
            int equals = assignment.indexOf('=');
            if (equals > 0) {
                String name = assignment.substring(0, equals).replace('-', '_').toLowerCase(Locale.ROOT);
                settings.put(name, assignment.substring(equals + 1));
            }
        }
        return settings;
    }

    private static List<String> meaning(char option, String value) {
        if (NAMES.containsKey(option)) {
            return List.of(NAMES.get(option) + "=" + value);
        }
        return switch (option) {
            case 'c', '-' -> List.of(value);
            case 'd' -> debugging(value.matches("[0-5]") ? Integer.parseInt(value) : 0);
            default ->
                ABBREVIATIONS.entrySet().stream()
                        .filter(it -> (option + value).startsWith(it.getKey()))
                        .map(Map.Entry::getValue)
                        .toList();
        };
    }

    private static List<String> debugging(int level) {
        List<String> assignments = new ArrayList<>();
        assignments.add("log_min_messages=" + (level == 0 ? "notice" : "debug" + level));
        DEBUG_LEVELS.subList(0, level).forEach(assignments::addAll);
        return assignments;
    }
}
