package org.walferry.core.postgres;

import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The setting through which commits wait for the agent. */
public final class StandbyNames {
    public static final String SETTING = "synchronous_standby_names";

    /** The {@code application_name} of the agent's sessions, which is what the setting names. */
    public static final String AGENT = "walferry";

    private StandbyNames() {}

    /** How many standbys must confirm a commit under a value that is not empty. */
    public static int needed(String value) {
        Matcher count =
                Pattern.compile("(?i)\\s*(?:first|any)?\\s*([0-9]{1,9})\\s*\\(").matcher(value);
        return count.lookingAt() ? Integer.parseInt(count.group(1)) : 1;
    }

    /** Whether a value, however it is spelt, waits for the agent and nobody else. */
    public static boolean isOnlyTheAgent(String value) {
        return value.matches("(?i)\\s*((first|any)?\\s*1\\s*\\()?\\s*\"?" + AGENT + "\"?\\s*\\)?\\s*");
    }
}
