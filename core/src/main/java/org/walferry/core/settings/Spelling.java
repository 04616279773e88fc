package org.walferry.core.settings;

import java.util.Arrays;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;

/** Compares typed words, ignoring case and what stands between their parts. */
public final class Spelling {
    private static final int SHORTEST_FRAGMENT = 4;

    private Spelling() {}

    /** The known word that was most likely meant: one that contains it, or else the fewest edits away. */
    public static String nearest(String typed, List<String> known) {
        String wanted = letters(typed);
        Comparator<String> containingFirst = Comparator.comparing(
                word -> wanted.length() < SHORTEST_FRAGMENT || !letters(word).contains(wanted));
        return Collections.min(known, containingFirst.thenComparingInt(word -> editDistance(wanted, letters(word))));
    }

    static boolean same(String one, String other) {
        return letters(one).equals(letters(other));
    }

    private static String letters(String word) {
        return word.toLowerCase(Locale.ROOT).replaceAll("[-_ ]", "");
    }

    private static int editDistance(String from, String to) {
        int[] row = new int[to.length() + 1];
        Arrays.setAll(row, column -> column);
        for (int i = 1; i <= from.length(); i++) {
            int diagonal = row[0];
            row[0] = i;
            for (int j = 1; j <= to.length(); j++) {
                int replace = diagonal + (from.charAt(i - 1) == to.charAt(j - 1) ? 0 : 1);
                diagonal = row[j];
                row[j] = Math.min(replace, Math.min(row[j], row[j - 1]) + 1);
            }
        }
        return row[to.length()];
    }
}
