package org.walferry.core.settings;

import java.math.BigDecimal;
import java.math.BigInteger;
import java.util.List;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.walferry.core.Failure;

/** Amounts of bytes. As in PostgreSQL, each unit is 1024 of the one before. */
public final class Sizes {
    private static final Pattern SIZE =
            Pattern.compile("([0-9]+(?:_[0-9]+)*(?:\\.[0-9]+)?) ?(?:([kmgtp])(?:i?b|i)?|b|bytes?)?");
    private static final List<String> UNITS = List.of("B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB");

    private Sizes() {}

    /** Reads {@code 16MB}, {@code 16 MiB}, {@code 1.5g} and the like; a bare number is bytes. */
    public static long parse(String text) {
        Matcher size = SIZE.matcher(TypedText.plainBlanks(text).toLowerCase(Locale.ROOT));
        if (!size.matches()) {
            throw new Failure(
                    "\"" + text + "\" is not a size",
                    "write a number and one of B, kB, MB, GB or TB, such as 512MB or 1.5GB");
        }
        int power = size.group(2) == null ? 0 : "kmgtp".indexOf(size.group(2)) + 1;
        BigDecimal number = new BigDecimal(size.group(1).replace("_", ""));
        if (power == 0 && number.scale() > 0) {
            throw new Failure("\"" + text + "\" is not a whole number of bytes", "add a unit, as in 1.5GB");
        }
        BigInteger bytes =
                number.multiply(BigDecimal.valueOf(1L << (10 * power))).toBigInteger();
        if (bytes.bitLength() > 62) {
            throw new Failure("\"" + text + "\" is too large a size", "check the number and its unit");
        }
        return bytes.longValue();
    }

    /** Rounds for people: {@code 512 B}, {@code 1.5 MiB}, {@code 20 GiB}. */
    public static String format(long bytes) {
        double amount = (double) bytes;
        int unit = 0;
        while (Math.abs(amount) >= 1023.5) {
            amount /= 1024;
            unit++;
        }
        String number = String.format(Locale.ROOT, Math.abs(amount) < 100 ? "%.1f" : "%.0f", amount);
        return number.replace(".0", "") + " " + UNITS.get(unit);
    }
}
