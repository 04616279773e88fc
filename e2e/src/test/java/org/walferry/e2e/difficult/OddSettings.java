package org.walferry.e2e.difficult;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.InputStream;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.walferry.e2e.harness.Server;

/** Goes through a server's {@code pg_settings}, and gives each the value and place that {@code settings.txt} names. */
final class OddSettings {
    enum Place {
        MAIN_FILE,
        INCLUDED_FILE,
        AUTO_FILE,
        COMMAND_LINE
    }

    record Choice(String name, String value, Place place, Optional<String> forSessions) {}

    private record Rule(String section, int beforeMajor, Pattern names, String value) {}

    private record Known(String name, String context, String type, String usual, String min, String max) {}

    private static final Pattern RULE = Pattern.compile("(?:<(\\d+) )?(\\S+) = (.+)");

    private OddSettings() {}

    static List<Choice> of(Server server) throws IOException {
        List<Rule> rules = rules().stream()
                .filter(rule -> server.postgres().major() < rule.beforeMajor())
                .toList();
        List<Choice> choices = new ArrayList<>();
        List<String> forgotten = new ArrayList<>();
        for (Known setting : known(server)) {
            Optional<Rule> rule = rules.stream()
                    .filter(it -> it.names().matcher(setting.name()).matches())
                    .filter(it -> !setting.type().equals("bool") || !it.value().equals("min"))
                    .findFirst()
                    .or(() -> flipped(setting));
            if (rule.isEmpty()) {
                forgotten.add(setting.name());
            } else {
                choose(setting, rule.get(), server).ifPresent(choices::add);
            }
        }
        assertThat(forgotten).as("settings that settings.txt does not name").isEmpty();
        return choices;
    }

    private static Optional<Rule> flipped(Known setting) {
        String other = setting.usual().equals("on") ? "off" : "on";
        return Optional.of(new Rule("anywhere", Integer.MAX_VALUE, Pattern.compile(setting.name()), other))
                .filter(rule -> setting.type().equals("bool"));
    }

    private static Optional<Choice> choose(Known setting, Rule rule, Server server) {
        String value = switch (rule.value()) {
            case "min" -> setting.min();
            case "max" -> setting.max();
            default -> rule.value().replace("LAB", server.lab().dir().toString());
        };
        List<Place> places = switch (rule.section()) {
            case "left out", "set by the test" -> List.of();
            case "command line" -> List.of(Place.COMMAND_LINE);
            case "file" -> List.of(Place.MAIN_FILE, Place.INCLUDED_FILE, Place.AUTO_FILE);
            case "anywhere" -> List.of(Place.values());
            default -> throw new IllegalArgumentException("no such section: " + rule.section());
        };
        if (places.isEmpty()) {
            return Optional.empty();
        }
        // The same in every run, and another with each version.
        Place place = places.get(
                Math.floorMod(setting.name().hashCode() + server.postgres().major(), places.size()));
        boolean perSession = List.of("user", "superuser").contains(setting.context());
        String[] values = value.split(" // ");
        Optional<String> forSessions = perSession ? Optional.of(values[values.length - 1]) : Optional.empty();
        return Optional.of(new Choice(setting.name(), values[0], place, forSessions));
    }

    private static List<Known> known(Server server) {
        return server.column("""
                        select format('%s|%s|%s|%s|%s|%s', name, context, vartype, boot_val, min_val, max_val)
                        from pg_settings where context <> 'internal' and name not like '%.%'""").stream()
                .map(row -> row.split("\\|", -1))
                .map(it -> new Known(it[0], it[1], it[2], it[3], it[4], it[5]))
                .toList();
    }

    private static List<Rule> rules() throws IOException {
        List<Rule> rules = new ArrayList<>();
        String section = "";
        try (InputStream in = OddSettings.class.getResourceAsStream("settings.txt")) {
            for (String line : new String(in.readAllBytes(), UTF_8).lines().toList()) {
                if (line.startsWith("[")) {
                    section = line.substring(1, line.length() - 1);
                } else if (!line.isEmpty() && !line.startsWith("#")) {
                    Matcher rule = RULE.matcher(line);
                    assertThat(rule.matches()).as(line).isTrue();
                    int before = rule.group(1) == null ? Integer.MAX_VALUE : Integer.parseInt(rule.group(1));
                    rules.add(new Rule(section, before, Pattern.compile(rule.group(2)), rule.group(3)));
                }
            }
        }
        return rules;
    }
}
