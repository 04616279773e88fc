package org.walferry.core.settings;

import static java.nio.charset.StandardCharsets.UTF_16BE;
import static java.nio.charset.StandardCharsets.UTF_16LE;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.charset.Charset;
import org.walferry.core.Failure;

/** Decodes a text file as editors and shells save it. */
public final class TypedText {
    /** Stands in for bytes that are not text in the file's encoding. */
    static final char UNREADABLE = '\uFFFD';

    private static final String BYTE_ORDER_MARK = "\uFEFF";

    private TypedText() {}

    /**
     * Takes UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, and ends every line with a
     * bare newline. Never fails: unreadable bytes become U+FFFD.
     */
    public static String decode(byte[] bytes) {
        String text = new String(bytes, encodingOf(bytes)).replace("\r\n", "\n").replace('\r', '\n');
        // Files joined with cat keep a mark at the start of each.
        return text.replaceAll("(?m)^" + BYTE_ORDER_MARK + "+", "");
    }

    /** Like {@link #decode}, but refuses unreadable bytes, naming {@code source} and the line. */
    public static String decodeStrictly(byte[] bytes, String source) {
        String text = decode(bytes);
        int unreadable = text.indexOf(UNREADABLE);
        if (unreadable >= 0) {
            long line = text.substring(0, unreadable + 1).lines().count();
            throw new Failure(source + ", line " + line + ": this is not UTF-8", "save the file as UTF-8");
        }
        return text;
    }

    /** Trims and unifies the blanks that come along when text is pasted from a page. */
    static String plainBlanks(String text) {
        return text.replace("\u200B", "").replaceAll("\\h+", " ").strip();
    }

    /** Without a mark, the zero bytes of the first character, which is ASCII, give the encoding. */
    private static Charset encodingOf(byte[] bytes) {
        int first = at(bytes, 0);
        int second = at(bytes, 1);
        if (first == 0 && second == 0) {
            return Charset.forName("UTF-32BE");
        }
        if (first == 0 || (first == 0xFE && second == 0xFF)) {
            return UTF_16BE;
        }
        if (second == 0 || (first == 0xFF && second == 0xFE)) {
            return at(bytes, 2) == 0 && at(bytes, 3) == 0 ? Charset.forName("UTF-32LE") : UTF_16LE;
        }
        return UTF_8;
    }

    private static int at(byte[] bytes, int index) {
        return index < bytes.length ? Byte.toUnsignedInt(bytes[index]) : -1;
    }
}
