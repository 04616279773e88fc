package org.walferry.core.postgres;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.slf4j.LoggerFactory;

/**
 * A service of systemd. Only systemd should stop and start a server that runs in one: it takes any other stop for a
 * failure, and does not know of any other start.
 *
 * @param name such as {@code postgresql@15-main}
 */
public record ServiceUnit(String name) {
    private static final Pattern UNIT = Pattern.compile("/(postgres[^/\\s]*)\\.service$", Pattern.MULTILINE);
    private static final Duration QUESTION_LIMIT = Duration.ofSeconds(30);

    /**
     * What {@code systemctl} says once systemd has taken a request up. Any other failure lies on the way there, with
     * D-Bus or polkit, and those have many wordings.
     */
    private static final Pattern HEARD = Pattern.compile(
            "(?i)job for|Unit (postgres|walferry)\\S* (is masked|not loaded)|is destructive|^timed out after");

    /** Whether systemd runs this host, and Walferry's package has brought its units and its polkit rule. */
    public static boolean isPackageInstalled() {
        return Files.isDirectory(Path.of("/run/systemd/system"))
                && Files.exists(Path.of("/lib/systemd/system/walferry@.service"));
    }

    /** The PostgreSQL service that the server runs in. */
    public static Optional<ServiceUnit> of(Postmaster postmaster) {
        return Processes.controlGroups(postmaster.pid())
                .flatMap(ServiceUnit::parse)
                .map(ServiceUnit::new);
    }

    static Optional<String> parse(String controlGroups) {
        Matcher unit = UNIT.matcher(controlGroups);
        return unit.find() ? Optional.of(unit.group(1)) : Optional.empty();
    }

    public static boolean isHostShuttingDown() throws IOException {
        return systemctl(QUESTION_LIMIT, "is-system-running", "--")
                .output()
                .strip()
                .equals("stopping");
    }

    public boolean runs(Postmaster postmaster) {
        return of(postmaster).equals(Optional.of(this));
    }

    public boolean isEnabled() throws IOException {
        return systemctl(QUESTION_LIMIT, "is-enabled", service()).succeeded();
    }

    /** Why this user may not start and stop the service, if that is so. Changes nothing in one that runs. */
    public Optional<String> refusal() throws IOException {
        return Optional.of(resetFailed()).filter(ServiceUnit::wasUnheard).map(ShellCommand.Result::summary);
    }

    /** A failover must not depend on polkit. True if the caller is to do without systemd. */
    boolean warnIfUnheard(String verb, ShellCommand.Result result) {
        if (wasUnheard(result)) {
            LoggerFactory.getLogger(ServiceUnit.class)
                    .warn(
                            "systemd took no request to {} {}, so that is done without it ({})",
                            verb,
                            name,
                            result.summary());
        }
        return wasUnheard(result);
    }

    boolean isStarting() throws IOException {
        return systemctl(QUESTION_LIMIT, "is-active", service())
                .output()
                .strip()
                .equals("activating");
    }

    ShellCommand.Result start() throws IOException {
        return systemctl(Duration.ofDays(1), "start", service());
    }

    ShellCommand.Result stop(Duration limit) throws IOException {
        return systemctl(limit, "stop", service());
    }

    ShellCommand.Result resetFailed() throws IOException {
        return systemctl(QUESTION_LIMIT, "reset-failed", service());
    }

    private static boolean wasUnheard(ShellCommand.Result result) {
        return !result.succeeded() && !HEARD.matcher(result.summary()).find();
    }

    private String service() {
        return name + ".service";
    }

    private static ShellCommand.Result systemctl(Duration limit, String verb, String argument) throws IOException {
        return ShellCommand.exec(
                List.of("systemctl", "--no-ask-password", verb, argument), Map.of("LC_ALL", "C"), limit);
    }

    @Override
    public String toString() {
        return name;
    }
}
