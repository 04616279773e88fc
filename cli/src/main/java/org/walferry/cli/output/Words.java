package org.walferry.cli.output;

/** Numbers in sentences. */
public final class Words {
    private Words() {}

    /** For a noun whose plural ends in s. */
    public static String count(long number, String noun) {
        return number + " " + noun + (number == 1 ? "" : "s");
    }
}
