package org.walferry.recovery.target;

import java.time.DateTimeException;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.walferry.core.Failure;

/** The zone at the end of a typed time. */
final class Zones {
    /** An offset, perhaps followed by the zone's name as Java and Go print it. */
    private static final Pattern OFFSET =
            Pattern.compile("([+-])(\\d\\d?)(?::?(\\d\\d))?(?::(\\d\\d))?(?:\\[.+]| [A-Z]+)?");

    /** As in PostgreSQL, an abbreviation is a fixed offset. Those that several zones use are left out. */
    private static final Map<String, List<String>> ABBREVIATIONS = Map.ofEntries(
            Map.entry("-10", List.of("HST")),
            Map.entry("-09", List.of("AKST")),
            Map.entry("-08", List.of("PST", "AKDT")),
            Map.entry("-07", List.of("MST", "PDT")),
            Map.entry("-06", List.of("MDT")),
            Map.entry("-05", List.of("EST", "CDT")),
            Map.entry("-04", List.of("EDT")),
            Map.entry("+00", List.of("Z", "UTC", "GMT", "WET")),
            Map.entry("+01", List.of("CET", "BST", "WEST", "WAT")),
            Map.entry("+02", List.of("CEST", "EET", "SAST", "CAT")),
            Map.entry("+03", List.of("EEST", "MSK", "EAT")),
            Map.entry("+08", List.of("HKT", "SGT", "AWST")),
            Map.entry("+09", List.of("JST", "KST")),
            Map.entry("+10", List.of("AEST")),
            Map.entry("+11", List.of("AEDT")),
            Map.entry("+12", List.of("NZST")),
            Map.entry("+13", List.of("NZDT")));

    private Zones() {}

    static ZoneId parse(String text) {
        Matcher offset = OFFSET.matcher(text);
        if (offset.matches()) {
            return offset(offset);
        }
        String name = text.replaceAll("^\\[|]$", "").toUpperCase(Locale.ROOT);
        if (name.matches("(UTC|GMT) ?[+-].*")) {
            throw new Failure(
                    "the zone '" + text
                            + "' is ambiguous: PostgreSQL reads its sign the other way round from most people",
                    TypedTime.EXAMPLE);
        }
        for (Map.Entry<String, List<String>> abbreviations : ABBREVIATIONS.entrySet()) {
            if (abbreviations.getValue().contains(name)) {
                return ZoneOffset.of(abbreviations.getKey());
            }
        }
        return ZoneId.getAvailableZoneIds().stream()
                .filter(name::equalsIgnoreCase)
                .findFirst()
                .map(ZoneId::of)
                .orElseThrow(() -> new Failure(
                        "'" + text + "' is not a time zone, or is short for several",
                        "give an offset such as +05:30, or a name such as Asia/Kolkata"));
    }

    private static ZoneOffset offset(Matcher match) {
        int sign = match.group(1).equals("-") ? -1 : 1;
        int[] parts = new int[3];
        for (int i = 0; i < parts.length; i++) {
            String digits = match.group(i + 2);
            parts[i] = digits == null ? 0 : sign * Integer.parseInt(digits);
        }
        try {
            return ZoneOffset.ofHoursMinutesSeconds(parts[0], parts[1], parts[2]);
        } catch (DateTimeException e) {
            throw new Failure("'" + match.group() + "' is not an offset from UTC", TypedTime.EXAMPLE, e);
        }
    }
}
