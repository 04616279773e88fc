package org.walferry.core.settings;

import java.util.ArrayList;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.tomlj.Toml;
import org.tomlj.TomlParseResult;
import org.walferry.core.Failure;

/**
 * Splits {@code walferry.toml} into keys and texts. The file is flat TOML, but operators bring
 * habits from {@code postgresql.conf}, such as {@code tail = off}, that a TOML parser rejects. So
 * lines are split here, and the parser gets the quoted strings that need it.
 */
final class SettingsFile {
    private static final Pattern BLANK = Pattern.compile("[\\h\\u200B\\f\\x1A]*(#.*)?", Pattern.DOTALL);
    private static final Pattern ASSIGNMENT =
            Pattern.compile("[\\h\\u200B]*([\"']?)([\\w. -]{1,200}?)\\1\\h*=\\h*(.*)", Pattern.DOTALL);
    private static final Pattern PLAIN_STRING =
            Pattern.compile("(?:\"([^\"\\\\]*)\"|'([^']*)')\\h*(#.*)?", Pattern.DOTALL);
    private static final String NO_BREAK_SPACE = "\u00A0";
    private static final String HOW_TO_QUOTE =
            "put the value between a pair of \" or of '; within \", write \\\\ for \\ and \\\" for \"";

    private final String source;
    private final List<String> lines;
    private int linesRead;

    private SettingsFile(String source, String text) {
        this.source = source;
        this.lines = text.lines().toList();
    }

    static Map<Setting, Typed> parse(String source, String text) {
        return new SettingsFile(source, text).readAll();
    }

    /** A file that changes nothing: every setting with its default, commented out. */
    static String template() {
        StringBuilder text = new StringBuilder("""
            # Walferry's settings, each shown with its default. Remove the # to change one, then
            # restart the agent. WALFERRY_<KEY> in the environment overrides this file.
            """);
        for (Setting setting : Setting.values()) {
            String comment = setting.meaning().replace("`", "").replaceAll("(.{1,78})( |$)", "# $1\n");
            String quote = setting.defaultText().matches("[0-9]+") ? "" : "\"";
            text.append("\n" + comment + "# " + setting.key() + " = ");
            text.append(quote + setting.defaultText() + quote + "\n");
        }
        return text.toString();
    }

    /** The text with one setting changed: on its own line, else in place of the template's comment, else at the end. */
    static String with(String text, Setting setting, String plainValue) {
        List<String> lines = new ArrayList<>(text.lines().toList());
        int at = indexOf(setting, lines, "");
        at = at >= 0 ? at : indexOf(setting, lines, "# ");
        String line = setting.key() + " = \"" + plainValue + "\"";
        if (at >= 0) {
            lines.set(at, line);
        } else {
            lines.add(line);
        }
        return String.join("\n", lines) + "\n";
    }

    private static int indexOf(Setting setting, List<String> lines, String prefix) {
        for (int index = 0; index < lines.size(); index++) {
            String line = lines.get(index);
            Matcher parts = ASSIGNMENT.matcher(line.startsWith(prefix) ? line.substring(prefix.length()) : "");
            if (parts.matches() && Setting.named(parts.group(2)).equals(Optional.of(setting))) {
                return index;
            }
        }
        return -1;
    }

    private Map<Setting, Typed> readAll() {
        Map<Setting, Typed> found = new EnumMap<>(Setting.class);
        while (linesRead < lines.size()) {
            String line = lines.get(linesRead++);
            if (BLANK.matcher(line).matches()) {
                continue;
            }
            Typed typed = assignment(line, source + ", line " + linesRead);
            Typed earlier = found.put(typed.setting(), typed);
            if (earlier != null) {
                throw typed.refused("already set at " + earlier.origin(), "remove one of the two lines");
            }
        }
        return found;
    }

    private Typed assignment(String line, String origin) {
        Matcher parts = ASSIGNMENT.matcher(line);
        if (!parts.matches()) {
            throw line.strip().startsWith("[")
                    ? new Failure(origin + ": this file has no [sections]", "remove the line")
                    : new Failure(
                            origin + ": this is neither a setting nor a comment",
                            "write key = \"value\", or start the line with #");
        }
        String key = parts.group(2);
        Setting setting = Setting.named(key)
                .orElseThrow(() -> new Failure(
                        origin + ": there is no setting \"" + key + "\"",
                        "did you mean " + Setting.nearestKey(key) + "?"));
        Typed raw = new Typed(setting, parts.group(3), origin);
        String text = raw.text().startsWith("\"") || raw.text().startsWith("'") ? quoted(raw) : bare(raw);
        if (text.indexOf(TypedText.UNREADABLE) >= 0 || text.indexOf(0) >= 0) {
            throw raw.refused("the value is not UTF-8 text", "save the file as UTF-8");
        }
        if (setting.isCommand()
                && text.contains(NO_BREAK_SPACE)
                && line.contains(NO_BREAK_SPACE)
                && !text.matches("(?s).*[\"'].*")) {
            // The shell would take it for a letter, and the command would fail only on the day that it is needed.
            // Within the shell's own quotes it may be meant.
            throw raw.refused(
                    "the command holds a no-break space, as text copied from a web page may",
                    "retype its spaces; where one is meant, write \\u00A0 within \" quotes");
        }
        return new Typed(setting, text, origin);
    }

    private static String bare(Typed raw) {
        String text = raw.text().replaceFirst("(?s)(^|\\h)#.*", "").replaceFirst("\\h+$", "");
        if (text.isEmpty()) {
            throw raw.refused("there is no value", "give one, or start the line with # for the default");
        }
        if ("\u201C\u201D\u201E\u2018\u2019\u00AB".indexOf(text.charAt(0)) >= 0) {
            throw raw.refused("the value is in typographic quotes", "retype them as plain \" quotes");
        }
        if (text.startsWith("[") && text.endsWith("]")) {
            throw raw.refused("the value is a list", "write one value, in quotes");
        }

        return text;
    }

    private String quoted(Typed raw) {
        Matcher plain = PLAIN_STRING.matcher(raw.text());
        if (plain.matches()) {
            // Loading the parser would be a large part of a short command's time.
            return plain.group(1) != null ? plain.group(1) : plain.group(2);
        }
        boolean multiline = raw.text().startsWith("\"\"\"") || raw.text().startsWith("'''");
        StringBuilder document = new StringBuilder("value = " + raw.text());
        TomlParseResult parsed = Toml.parse(document.toString());
        while (parsed.hasErrors() && multiline && linesRead < lines.size()) {
            parsed = Toml.parse(
                    document.append('\n').append(lines.get(linesRead++)).toString());
        }
        if (parsed.hasErrors() || !(parsed.get("value") instanceof String text)) {
            throw raw.refused("the value has a missing quote, a bad \\ escape, or text after its end", HOW_TO_QUOTE);
        }
        return text;
    }
}
