package org.walferry.core.settings;

import java.math.BigDecimal;
import java.time.Duration;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.walferry.core.Failure;

/** Lengths of time. */
public final class Durations {
    private static final Pattern TERM = Pattern.compile(" ?([0-9]+(?:\\.[0-9]+)?) ?([A-Za-z]+)");
    private static final BigDecimal LONGEST_NANOS =
            BigDecimal.valueOf(Duration.ofDays(100 * 365).toNanos());
    private static final String HOW_TO_WRITE =
            "write a number and one of ms, s, min, h, d or w, such as 30s, 5min or 7d";

    private Durations() {}

    /** Reads {@code 5min}, {@code 5m}, {@code 1.5 hours}, {@code 1h30m} and the like. */
    public static Duration parse(String text) {
        String plain = TypedText.plainBlanks(text);
        if (plain.matches("0+")) {
            return Duration.ZERO;
        }
        if (plain.matches("[0-9.]+")) {
            throw new Failure("\"" + text + "\" has no unit of time", HOW_TO_WRITE);
        }
        BigDecimal nanos = BigDecimal.ZERO;
        Matcher term = TERM.matcher(plain);
        do {
            if (!term.lookingAt()) {
                throw notADuration(text);
            }
            BigDecimal unit = BigDecimal.valueOf(unit(term.group(2), text).toNanos());
            nanos = nanos.add(new BigDecimal(term.group(1)).multiply(unit));
            term.region(term.end(), plain.length());
        } while (term.regionStart() < plain.length());
        if (nanos.compareTo(LONGEST_NANOS) > 0) {
            throw new Failure("\"" + text + "\" is more than 100 years", "check the number and its unit");
        }
        return Duration.ofNanos(nanos.longValue());
    }

    /** Rounds for people: {@code 250 ms}, {@code 1.5 s}, {@code 5 min 3 s}, {@code 2 d 4 h}. */
    public static String format(Duration duration) {
        if (duration.isNegative()) {
            return "-" + format(duration.negated());
        }
        if (duration.toDays() > 0) {
            return twoUnits(duration.toDays(), "d", duration.toHoursPart(), "h");
        }
        if (duration.toHours() > 0) {
            return twoUnits(duration.toHours(), "h", duration.toMinutesPart(), "min");
        }
        if (duration.toMinutes() > 0) {
            return twoUnits(duration.toMinutes(), "min", duration.toSecondsPart(), "s");
        }
        if (duration.toSeconds() == 0 && !duration.isZero()) {
            return duration.toMillis() + " ms";
        }
        int tenths = duration.toSeconds() < 10 ? duration.toMillisPart() / 100 : 0;
        return duration.toSeconds() + (tenths == 0 ? "" : "." + tenths) + " s";
    }

    private static String twoUnits(long large, String largeUnit, int small, String smallUnit) {
        return large + " " + largeUnit + (small == 0 ? "" : " " + small + " " + smallUnit);
    }

    private static Duration unit(String name, String text) {
        if (name.equals("M")) {
            // Taking months for minutes would prune the backups that keep_for was meant to keep.
            throw new Failure("\"" + text + "\" could mean minutes or months", "write min for minutes, or use days");
        }
        return switch (name.toLowerCase(Locale.ROOT)) {
            case "us" -> Duration.ofNanos(1000);
            case "ms", "msec", "millisecond", "milliseconds" -> Duration.ofMillis(1);
            case "s", "sec", "secs", "second", "seconds" -> Duration.ofSeconds(1);
            case "m", "min", "mins", "minute", "minutes" -> Duration.ofMinutes(1);
            case "h", "hr", "hrs", "hour", "hours" -> Duration.ofHours(1);
            case "d", "day", "days" -> Duration.ofDays(1);
            case "w", "week", "weeks" -> Duration.ofDays(7);
            default -> throw notADuration(text);
        };
    }

    private static Failure notADuration(String text) {
        return new Failure("\"" + text + "\" is not a length of time", HOW_TO_WRITE);
    }
}
