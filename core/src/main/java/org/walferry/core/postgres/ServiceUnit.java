package org.walferry.core.postgres;

import java.io.IOException;
import java.nio.file.Files;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Tells whether systemd runs a server, in which case only systemd should stop and start it. */
public final class ServiceUnit {
    private static final Pattern UNIT = Pattern.compile("/(postgres[^/\\s]*)\\.service$", Pattern.MULTILINE);

    private ServiceUnit() {}

    /** The unit's name, such as {@code postgresql@15-main}. */
    public static Optional<String> of(Postmaster postmaster) {
        try {
            return parse(Files.readString(Processes.entry(postmaster.pid(), "cgroup")));
        } catch (IOException noControlGroups) {
            return Optional.empty();
        }
    }

    static Optional<String> parse(String controlGroups) {
        Matcher unit = UNIT.matcher(controlGroups);
        return unit.find() ? Optional.of(unit.group(1)) : Optional.empty();
    }
}
