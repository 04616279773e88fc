package org.walferry.cli.setup;

import java.nio.file.Path;
import org.walferry.core.postgres.ShellCommand;

/** Commands to suggest, spelt so that they can be pasted. */
final class Hints {
    private Hints() {}

    static String word(Path path) {
        String text = path.toString();
        return text.matches("[\\w/.@+-]+") ? text : ShellCommand.quote(text);
    }

    static String run(Path homeDir) {
        return "walferry run --home " + word(homeDir);
    }
}
