package org.walferry.cli.output;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.regex.Pattern;

/** What one of the standard streams can show. */
public record Terminal(boolean interactive, boolean coloured) {
    public static final Terminal PLAIN = new Terminal(false, false);

    private static final Pattern CONTROLS = Pattern.compile("\\s*\\p{Cc}[\\p{Cc}\\s]*");

    /** The few ways in which text stands out. */
    public enum Style {
        PLAIN(0),
        BOLD(1),
        BAD(31),
        GOOD(32),
        DOUBTFUL(33);

        private final int code;

        Style(int code) {
            this.code = code;
        }
    }

    public static Terminal out() {
        return of(isTerminal(1), System.getenv());
    }

    public static Terminal err() {
        return of(isTerminal(2), System.getenv());
    }

    static Terminal of(boolean isTerminal, Map<String, String> env) {
        boolean interactive = isTerminal && !"dumb".equals(env.get("TERM"));
        return new Terminal(
                interactive, interactive && env.getOrDefault("NO_COLOR", "").isEmpty());
    }

    /** Text from elsewhere can neither start a line of its own nor steer the terminal. */
    public static String oneLine(String text) {
        return CONTROLS.matcher(text).replaceAll(" ");
    }

    public String styled(Style style, String text) {
        return coloured && style != Style.PLAIN ? "\033[" + style.code + "m" + text + "\033[0m" : text;
    }

    /** {@link System#console} cannot tell the streams apart, and changes its meaning between Java versions. */
    private static boolean isTerminal(int descriptor) {
        try {
            String target = Files.readSymbolicLink(Path.of("/proc/self/fd/" + descriptor))
                    .toString();
            return target.startsWith("/dev/pts/") || target.startsWith("/dev/tty") || target.equals("/dev/console");
        } catch (IOException e) {
            return false;
        }
    }
}
