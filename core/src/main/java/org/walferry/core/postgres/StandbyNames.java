package org.walferry.core.postgres;

/** The setting through which commits wait for the agent. */
public final class StandbyNames {
    public static final String SETTING = "synchronous_standby_names";

    /** The {@code application_name} of the agent's sessions, which is what the setting names. */
    public static final String AGENT = "walferry";

    private StandbyNames() {}

    /** Whether a value, however it is spelt, waits for the agent and nobody else. */
    public static boolean isOnlyTheAgent(String value) {
        return value.matches("(?i)\\s*((first|any)?\\s*1\\s*\\()?\\s*\"?" + AGENT + "\"?\\s*\\)?\\s*");
    }
}
