package org.walferry.core.settings;

import java.util.Arrays;
import java.util.Locale;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.Collectors;
import org.walferry.core.Failure;

/** One setting's text with the place where it was typed, which every refusal names. */
record Typed(Setting setting, String text, String origin) {
    private static final Set<String> OFF = Set.of("", "off", "none", "no", "false", "never");
    private static final Set<String> ON = Set.of("on", "yes", "true");

    /** The value, as read by a parser that throws {@link Failure}. */
    <T> T as(Function<String, T> parser) {
        try {
            return parser.apply(text);
        } catch (Failure failure) {
            throw refused(failure.what(), failure.fix());
        }
    }

    /** Empty when the text is a way of saying "off". */
    <T> Optional<T> unlessOff(Function<String, T> parser) {
        return isOff() ? Optional.empty() : Optional.of(as(parser));
    }

    /**
     * Empty for {@code none}, {@code off}, {@code no} or nothing. Unlike elsewhere {@code false} is not off: it
     * is a command that fails, and taking a failing fence for no fence would let a failover through.
     */
    Optional<String> asCommand() {
        if (isOn() && !word().equals("true")) {
            throw refused("\"" + text + "\" does not say what to run", "give a shell command, or none");
        }
        return Set.of("", "none", "off", "no").contains(word()) ? Optional.empty() : Optional.of(text);
    }

    boolean isOn() {
        return ON.contains(word());
    }

    boolean isOff() {
        return OFF.contains(word());
    }

    boolean isAuto() {
        return word().equals("auto");
    }

    int asNumber(int least, int most) {
        String digits = word().replaceFirst("^\\+", "").replaceFirst("\\.0$", "");
        int number = digits.matches("[0-9]{1,9}") ? Integer.parseInt(digits) : -1;
        if (number < least || number > most) {
            throw refused("\"" + text + "\" is not allowed", "write a whole number from " + least + " to " + most);
        }
        return number;
    }

    <E extends Enum<E>> E asOneOf(E[] choices) {
        for (E choice : choices) {
            if (choice.name().equalsIgnoreCase(word().replaceAll("[- ]", "_"))) {
                return choice;
            }
        }
        String all = Arrays.stream(choices).map(Enum::name).collect(Collectors.joining(", "));
        throw refused(
                "\"" + text + "\" is not a choice",
                "write one of " + all.toLowerCase(Locale.ROOT).replace('_', '-'));
    }

    Failure refused(String what, String fix) {
        return new Failure(origin + ": " + setting.key() + ": " + what, fix);
    }

    private String word() {
        return TypedText.plainBlanks(text).toLowerCase(Locale.ROOT);
    }
}
