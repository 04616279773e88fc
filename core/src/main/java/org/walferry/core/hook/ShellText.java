package org.walferry.core.hook;

import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Just enough of the shell's grammar to see how the parts of a command are joined. */
final class ShellText {
    private static final Pattern QUOTED = Pattern.compile("(?s)'([^']*+)'|\"((?:[^\"\\\\]|\\\\.)*+)\"|\\\\(.)");
    private static final Pattern OPAQUE =
            Pattern.compile(QUOTED.pattern() + "|`[^`]*+`|[<>][&|]|(?<![^\\s;&|(])#[^\\n]*+");
    private static final Pattern INNERMOST_GROUP = Pattern.compile("\\([^(){}]*+\\)|\\{[^(){}]*+}");

    private ShellText() {}

    /** Of the same length, with comments blanked, and quoted text, groups and redirections' operators as {@code _}. */
    static String outline(String command) {
        String outline = OPAQUE.matcher(command)
                .replaceAll(part -> (part.group().startsWith("#") ? " " : "_")
                        .repeat(part.group().length()));
        while (INNERMOST_GROUP.matcher(outline).find()) {
            outline = INNERMOST_GROUP
                    .matcher(outline)
                    .replaceAll(group -> "_".repeat(group.group().length()));
        }
        return outline;
    }

    static String unquote(String word) {
        return QUOTED.matcher(word)
                .replaceAll(part -> Matcher.quoteReplacement(
                        part.group(1) != null ? part.group(1) : part.group(2) != null ? part.group(2) : part.group(3)));
    }
}
