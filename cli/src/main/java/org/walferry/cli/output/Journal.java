package org.walferry.cli.output;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.slf4j.event.Level;

/** systemd's journal, which keeps the time itself and takes a line's priority from its start. */
final class Journal {
    static final boolean IS_STANDARD_ERROR = isStandardError();

    private Journal() {}

    static String line(Level level, String text) {
        int priority = switch (level) {
            case ERROR -> 3;
            case WARN -> 4;
            case INFO -> 6;
            case DEBUG, TRACE -> 7;
        };
        return "<" + priority + ">" + Terminal.oneLine(text);
    }

    /** The variable is inherited by commands whose output goes elsewhere, so it names the stream that it means. */
    private static boolean isStandardError() {
        String stream = System.getenv("JOURNAL_STREAM");
        Path error = Path.of("/proc/self/fd/2");
        try {
            return stream != null
                    && stream.equals(
                            Files.getAttribute(error, "unix:dev") + ":" + Files.getAttribute(error, "unix:ino"));
        } catch (IOException closed) {
            return false;
        }
    }
}
