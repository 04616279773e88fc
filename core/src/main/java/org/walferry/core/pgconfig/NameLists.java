package org.walferry.core.pgconfig;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The {@code @file} lists of users and databases that pg_hba.conf may refer to. */
final class NameLists {
    /** A comment, or a word with its quoted stretches. */
    private static final Pattern TOKEN = Pattern.compile("#.*|(?:\"[^\"]*\"|[^\\s,#\"])++", Pattern.DOTALL);

    private NameLists() {}

    /** The line with each list written out. */
    static String inline(Path file, String line) throws IOException {
        return inline(file, line, 0);
    }

    private static String inline(Path file, String line, int depth) throws IOException {
        StringBuilder result = new StringBuilder();
        Matcher token = TOKEN.matcher(line);
        while (token.find()) {
            String word = token.group();
            if (word.length() > 1 && word.startsWith("@")) {
                Path list =
                        file.resolveSibling(ConfigText.decode(word.substring(1).replace("\"", "")));
                word = Files.isReadable(list) ? names(list, depth + 1) : word;
            }
            token.appendReplacement(result, Matcher.quoteReplacement(word));
        }
        return token.appendTail(result).toString();
    }

    private static String names(Path list, int depth) throws IOException {
        ConfigText.requireShallow(list, depth);
        List<String> names = new ArrayList<>();
        for (String line : Files.readAllLines(list, ISO_8859_1)) {
            TOKEN.matcher(inline(list, line, depth))
                    .results()
                    .map(it -> it.group())
                    .filter(it -> !it.startsWith("#"))
                    .forEach(names::add);
        }
        // The field must stay, and nobody has the empty name.
        return names.isEmpty() ? "\"\"" : String.join(",", names);
    }
}
