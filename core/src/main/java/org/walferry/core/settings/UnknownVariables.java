package org.walferry.core.settings;

import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;

/** Finds the variables that look like Walferry's and are not, since a mistyped setting is otherwise left at its default. */
public final class UnknownVariables {
    private static final String PREFIX = "WALFERRY_";
    private static final List<String> KEYS = Stream.concat(
                    Arrays.stream(Setting.values()).map(Setting::name), Stream.of("HOME", "JAVA_OPTS"))
            .toList();

    private UnknownVariables() {}

    /** One line for each. It never gives the value, which may be a secret. */
    public static List<String> warnings(Set<String> variables) {
        return variables.stream()
                .filter(name -> name.regionMatches(true, 0, PREFIX, 0, PREFIX.length()))
                .filter(name -> !(name.startsWith(PREFIX) && KEYS.contains(keyOf(name))))
                .sorted()
                .map(name -> name + " in the environment is no setting, and is ignored; did you mean " + PREFIX
                        + Spelling.nearest(keyOf(name), KEYS) + "?")
                .toList();
    }

    private static String keyOf(String variable) {
        return variable.substring(PREFIX.length());
    }
}
