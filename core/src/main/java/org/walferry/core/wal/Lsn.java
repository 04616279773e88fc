package org.walferry.core.wal;

import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.walferry.core.Failure;

/** A byte position in the write-ahead log. The value is unsigned. */
public record Lsn(long value) implements Comparable<Lsn> {
    public static final Lsn ZERO = new Lsn(0);

    private static final Pattern HALVES = Pattern.compile("(\\p{XDigit}{1,8})/(\\p{XDigit}{1,8})");

    /** Reads PostgreSQL's {@code X/X} notation. */
    public static Lsn parse(String text) {
        Matcher halves = HALVES.matcher(text.strip());
        if (!halves.matches()) {
            throw new Failure(
                    "\"" + text + "\" is not a WAL position",
                    "write two hexadecimal numbers with a slash between them, such as 0/3000148");
        }
        return new Lsn((Long.parseLong(halves.group(1), 16) << 32) | Long.parseLong(halves.group(2), 16));
    }

    public static Lsn min(Lsn a, Lsn b) {
        return b.isBefore(a) ? b : a;
    }

    public static Lsn max(Lsn a, Lsn b) {
        return b.isAfter(a) ? b : a;
    }

    public Lsn plus(long bytes) {
        return new Lsn(value + bytes);
    }

    /** The bytes from {@code other} to here; negative when {@code other} is later. */
    public long minus(Lsn other) {
        return value - other.value;
    }

    public boolean isBefore(Lsn other) {
        return compareTo(other) < 0;
    }

    public boolean isAfter(Lsn other) {
        return compareTo(other) > 0;
    }

    @Override
    public int compareTo(Lsn other) {
        return Long.compareUnsigned(value, other.value);
    }

    @Override
    public String toString() {
        return "%X/%X".formatted(value >>> 32, value & 0xFFFF_FFFFL);
    }
}
