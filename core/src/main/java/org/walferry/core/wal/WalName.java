package org.walferry.core.wal;

import java.util.HexFormat;
import java.util.regex.Pattern;
import org.walferry.core.Failure;

/**
 * The name of a file that PostgreSQL archives. Every name is safe as one component of a path. Names
 * sort as the archiver takes them: history files first, then by text.
 */
public sealed interface WalName extends Comparable<WalName> {
    String text();

    static WalName parse(String text) {
        if (text.length() == 24 && isUpperHex(text, 0, 24) && startsWithTimeline(text)) {
            return segmentOf(text);
        }
        if (text.length() == 16 && text.endsWith(".history") && startsWithTimeline(text)) {
            return new History(hexAt(text, 0));
        }
        if (text.length() > 24 && isUpperHex(text, 0, 24) && startsWithTimeline(text)) {
            if (text.length() == 32 && text.endsWith(".partial")) {
                return new Partial(segmentOf(text));
            }
            if (text.length() == 40 && text.charAt(24) == '.' && isUpperHex(text, 25, 33) && text.endsWith(".backup")) {
                return new BackupLabel(segmentOf(text), hexAt(text, 25));
            }
        }
        return new Other(text);
    }

    @Override
    default int compareTo(WalName other) {
        int historyFirst = Boolean.compare(other instanceof History, this instanceof History);
        return historyFirst != 0 ? historyFirst : text().compareTo(other.text());
    }

    /** A whole segment. {@link SegmentSize} turns the two unsigned halves into a number. */
    record Segment(int timeline, int high, int low) implements WalName {
        public Segment {
            requireTimeline(timeline);
        }

        /** The name of the same stretch of WAL on another timeline. */
        public Segment onTimeline(int other) {
            return new Segment(other, high, low);
        }

        @Override
        public String text() {
            return hex(timeline) + hex(high) + hex(low);
        }

        @Override
        public String toString() {
            return text();
        }
    }

    /** The list of a timeline's ancestors. */
    record History(int timeline) implements WalName {
        public History {
            requireTimeline(timeline);
        }

        @Override
        public String text() {
            return hex(timeline) + ".history";
        }

        @Override
        public String toString() {
            return text();
        }
    }

    /** The unfinished last segment of a timeline, archived by a promotion. */
    record Partial(Segment segment) implements WalName {
        @Override
        public String text() {
            return segment.text() + ".partial";
        }

        @Override
        public String toString() {
            return text();
        }
    }

    /** The note that PostgreSQL archives about a base backup that started at this offset. */
    record BackupLabel(Segment segment, int offset) implements WalName {
        @Override
        public String text() {
            return segment.text() + "." + hex(offset) + ".backup";
        }

        @Override
        public String toString() {
            return text();
        }
    }

    /** Any other name that an archive command has to accept. */
    record Other(String text) implements WalName {
        private static final Pattern ALLOWED = Pattern.compile("(?!\\.+\\z)[A-Za-z0-9.]{1,64}");

        public Other {
            if (!ALLOWED.matcher(text).matches()) {
                // The name may come from the network, and is about to be logged.
                String shown = text.substring(0, Math.min(text.length(), 80)).replaceAll("\\p{Cntrl}", "?");
                throw new Failure(
                        "\"" + shown + "\" is not the name of a WAL file",
                        "a name has 1 to 64 letters, digits and dots, such as 000000010000000000000003");
            }
        }

        @Override
        public String toString() {
            return text;
        }
    }

    private static void requireTimeline(int timeline) {
        if (timeline < 1) {
            throw new Failure(timeline + " is not a timeline", "timelines are numbered from 1");
        }
    }

    private static Segment segmentOf(String text) {
        return new Segment(hexAt(text, 0), hexAt(text, 8), hexAt(text, 16));
    }

    private static boolean startsWithTimeline(String text) {
        return isUpperHex(text, 0, 8) && hexAt(text, 0) > 0;
    }

    private static boolean isUpperHex(String text, int from, int to) {
        for (int i = from; i < to; i++) {
            char c = text.charAt(i);
            if ((c < '0' || c > '9') && (c < 'A' || c > 'F')) {
                return false;
            }
        }
        return true;
    }

    private static int hexAt(String text, int from) {
        return HexFormat.fromHexDigits(text, from, from + 8);
    }

    private static String hex(int value) {
        return HexFormat.of().withUpperCase().toHexDigits(value);
    }
}
