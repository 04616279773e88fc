package org.walferry.recovery.target;

import java.time.DateTimeException;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.time.Month;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.time.temporal.ChronoUnit;
import java.util.List;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Failure;

/**
 * A time as a person typed or pasted it. What could mean two instants is refused, never guessed.
 *
 * @param assumedZone the zone that was taken because the text had none
 */
public record TypedTime(Instant instant, @Nullable ZoneId assumedZone) {
    static final String EXAMPLE = "write it like 2026-03-14 15:09:26+01, with the offset from UTC";

    private static final String CLOCK =
            "(?<hour>\\d{1,2}):(?<minute>\\d\\d)(?::(?<second>\\d\\d)(?:[.,](?<fraction>\\d{1,9}))?)?(?: ?(?<half>[AP]M)\\b)?";
    private static final String CLOCK_AND_ZONE = "(?:(?:T|,? )" + CLOCK + ")? ?(?<zone>[^\\d:., ].*)?";
    private static final String WEEKDAY = "(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]*,? )?";

    /** ISO 8601 in both its forms, then PostgreSQL's other DateStyles, and the output of date. */
    private static final List<Pattern> FORMS = List.of(
            form("(?<year>\\d{4})[-/.](?<month>\\d\\d?)[-/.](?<day>\\d\\d?)" + CLOCK_AND_ZONE),
            form(
                    "(?<year>\\d{4})(?<month>\\d\\d)(?<day>\\d\\d)T(?<hour>\\d\\d)(?<minute>\\d\\d)(?<second>\\d\\d)?(?:[.,](?<fraction>\\d{1,9}))?(?<half>[AP]M)? ?(?<zone>[^\\d].*)?"),
            form(WEEKDAY + "(?<day>\\d\\d?)[ -](?<month>[a-z]{3,9})[ -](?<year>\\d{4})" + CLOCK_AND_ZONE),
            form(WEEKDAY + "(?<month>[a-z]{3,9}) (?<day>\\d\\d?),? (?<year>\\d{4})" + CLOCK_AND_ZONE),
            form(WEEKDAY + "(?<month>[a-z]{3,9}) (?<day>\\d\\d?) " + CLOCK + " (?<year>\\d{4})(?: (?<zone>.+))?"),
            form(WEEKDAY + "(?<day>\\d\\d?) (?<month>[a-z]{3,9}) " + CLOCK + " (?<year>\\d{4})(?: (?<zone>.+))?"),
            form(WEEKDAY + "(?<month>[a-z]{3,9}) (?<day>\\d\\d?) " + CLOCK + " (?<zone>\\S+) (?<year>\\d{4})"),
            form(WEEKDAY + "(?<day>\\d\\d?) (?<month>[a-z]{3,9}) " + CLOCK + " (?<zone>\\S+) (?<year>\\d{4})"));

    private static final Pattern YEAR_LAST = form("(\\d\\d?)[-/.](\\d\\d?)[-/.](\\d{4})(.*)");

    public static TypedTime parse(String text, ZoneId localZone) {
        String tidy =
                text.replaceAll("[\\h\\v]+", " ").replace('\u2212', '-').strip().replaceAll("^['\"]|['\"]$", "");
        String ordered = withYearFirst(tidy);
        for (Pattern form : FORMS) {
            Matcher match = form.matcher(ordered);
            if (match.matches()) {
                String zone = match.group("zone");
                Instant instant = resolve(local(match, tidy), zone == null ? localZone : Zones.parse(zone));
                return new TypedTime(instant.truncatedTo(ChronoUnit.MICROS), zone == null ? localZone : null);
            }
        }
        throw new Failure("cannot read '" + text + "' as a time", EXAMPLE);
    }

    private static String withYearFirst(String text) {
        Matcher match = YEAR_LAST.matcher(text);
        if (!match.matches()) {
            return text;
        }
        int first = Integer.parseInt(match.group(1));
        int second = Integer.parseInt(match.group(2));
        if (first != second && first <= 12 && second <= 12) {
            throw new Failure(
                    "'" + text + "' is ambiguous: the day and the month could be swapped",
                    "put the year first, as in 2026-03-14");
        }
        return match.group(3) + "-" + Math.min(first, second) + "-" + Math.max(first, second) + match.group(4);
    }

    private static LocalDateTime local(Matcher match, String text) {
        try {
            LocalDate date = LocalDate.of(number(match, "year"), month(match.group("month")), number(match, "day"));
            int hour = number(match, "hour");
            String half = match.group("half");
            if (half != null) {
                if (hour < 1 || hour > 12) {
                    throw new DateTimeException("with AM or PM the hour is 1 to 12");
                }
                hour = hour % 12 + (half.equalsIgnoreCase("PM") ? 12 : 0);
            }
            String fraction = match.group("fraction");
            int nanos = fraction == null ? 0 : Integer.parseInt((fraction + "00000000").substring(0, 9));
            return date.atTime(LocalTime.of(hour, number(match, "minute"), number(match, "second"), nanos));
        } catch (DateTimeException e) {
            throw new Failure("'" + text + "' is not a time that exists: " + e.getMessage(), EXAMPLE, e);
        }
    }

    private static Instant resolve(LocalDateTime local, ZoneId zone) {
        List<ZoneOffset> offsets = zone.getRules().getValidOffsets(local);
        if (offsets.isEmpty()) {
            throw new Failure(local + " did not happen in " + zone + ": a clock change skipped it", EXAMPLE);
        }
        if (offsets.size() > 1) {
            throw new Failure(
                    local + " is ambiguous in " + zone + ": a clock change made it happen twice",
                    "add the offset: " + offsets.get(0) + " for the first time, " + offsets.get(1) + " for the second");
        }
        return local.toInstant(offsets.get(0));
    }

    private static Month month(String text) {
        if (Character.isDigit(text.charAt(0))) {
            return Month.of(Integer.parseInt(text));
        }
        for (Month month : Month.values()) {
            if (month.name().startsWith(text.toUpperCase(Locale.ROOT))) {
                return month;
            }
        }
        throw new DateTimeException("no month is called " + text);
    }

    private static int number(Matcher match, String group) {
        String digits = match.group(group);
        return digits == null ? 0 : Integer.parseInt(digits);
    }

    private static Pattern form(String regex) {
        return Pattern.compile(regex, Pattern.CASE_INSENSITIVE);
    }
}
