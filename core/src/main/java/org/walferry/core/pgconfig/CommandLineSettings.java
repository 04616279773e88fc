package org.walferry.core.pgconfig;

import java.io.IOException;
import java.nio.file.Path;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import org.walferry.core.postgres.RecordedCommand;

/** The settings that a server last got on its command line, as postmaster.opts records them. */
final class CommandLineSettings {
    private static final Map<Character, String> WITH_VALUE = Map.of(
            'B', "shared_buffers",
            'D', "data_directory",
            'h', "listen_addresses",
            'k', "unix_socket_directories",
            'N', "max_connections",
            'p', "port",
            'S', "work_mem");
    private static final Map<String, String> FLAGS = Map.of("-F", "-cfsync=off", "-i", "-h*", "-l", "-cssl=on");

    private CommandLineSettings() {}

    static Map<String, String> read(Path pgdata) throws IOException {
        return parse(
                RecordedCommand.read(pgdata).map(RecordedCommand::arguments).orElse(List.of()));
    }

    static Map<String, String> parse(List<String> arguments) {
        Map<String, String> settings = new LinkedHashMap<>();
        Iterator<String> words = arguments.iterator();
        while (words.hasNext()) {
            String next = words.next();
            String word = FLAGS.getOrDefault(next, next);
            if (word.length() < 2 || word.charAt(0) != '-') {
                continue;
            }
            char option = word.charAt(1);
            if (option != 'c' && option != '-' && !WITH_VALUE.containsKey(option)) {
                continue;
            }
            String value = word.length() == 2 && words.hasNext() ? words.next() : word.substring(2);
            int equals = value.indexOf('=');
            if (WITH_VALUE.containsKey(option)) {
                settings.put(WITH_VALUE.get(option), value);
            } else if (equals > 0) {
                String name = value.substring(0, equals).replace('-', '_').toLowerCase(Locale.ROOT);
                settings.put(name, value.substring(equals + 1));
            }
        }
        return settings;
    }
}
