package org.walferry.core.settings;

import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.OptionalLong;
import java.util.function.Function;
import org.walferry.core.Failure;
import org.walferry.core.disk.Directories;
import org.walferry.core.disk.Durable;

/**
 * A node's validated settings. {@link Setting} says what each means.
 *
 * @param compressionLevel empty for {@code auto}
 * @param bandwidthLimit in bytes a second
 * @param whenReplaced empty for {@code auto}, which the home decides
 */
public record Settings(
        Optional<HostPort> listen,
        Path archiveDir,
        Path triggerFile,
        int requiredCopies,
        long backlogLimit,
        WhenBacklogFull whenBacklogFull,
        long minFreeSpace,
        TailMode tail,
        OptionalInt compressionLevel,
        OptionalLong bandwidthLimit,
        ReplayMode replay,
        Duration applyDelay,
        Optional<Duration> backupEvery,
        int keepBackups,
        Optional<Duration> keepFor,
        Optional<Duration> drillEvery,
        Optional<HostPort> httpListen,
        Optional<WhenReplaced> whenReplaced,
        Optional<String> pgStartCommand,
        Optional<String> pgStopCommand,
        Optional<String> fenceCommand,
        Optional<String> onPromoteCommand,
        Optional<String> onReplacedCommand,
        Duration commandTimeout,
        FailoverSettings failover) {

    public static final String FILE_NAME = "walferry.toml";

    private static final int LONGEST_FILE = 1 << 20;

    /** PostgreSQL keeps recovery_min_apply_delay as an int of milliseconds. */
    private static final Duration LONGEST_APPLY_DELAY = Duration.ofMillis(Integer.MAX_VALUE);

    /** Reads the home's file, if it has one, and lets {@code WALFERRY_<KEY>} override it. */
    public static Settings load(Path homeDir, Map<String, String> env) throws IOException {
        Path file = homeDir.resolve(FILE_NAME);
        Map<Setting, Typed> inFile = SettingsFile.parse(file.toString(), read(file));
        return of(homeDir, setting -> {
            String variable = setting.environmentVariable();
            String override = env.getOrDefault(variable, "");
            return override.isBlank()
                    ? inFile.getOrDefault(setting, new Typed(setting, setting.defaultText(), "default"))
                    : new Typed(setting, override, variable + " in the environment");
        });
    }

    /** The text of a new home's file. */
    public static String template() {
        return SettingsFile.template();
    }

    /** Sets {@code http_listen} in the home's file, and leaves the rest of it as it is. */
    public static void writeHttpListen(Path homeDir, HostPort address) throws IOException {
        Path file = Directories.real(homeDir.resolve(FILE_NAME));
        String text = SettingsFile.with(read(file), Setting.HTTP_LISTEN, address.toString());
        Durable.replace(file, text.getBytes(StandardCharsets.UTF_8));
    }

    private static String read(Path file) throws IOException {
        if (Files.notExists(file, LinkOption.NOFOLLOW_LINKS)) {
            return "";
        }
        if (!Files.isRegularFile(file) || Files.size(file) > LONGEST_FILE) {
            throw new Failure(
                    file + " is not a text file of at most 1 MB that this user can reach",
                    "run as the owner of the home, or put the settings file back");
        }
        try (InputStream in = Files.newInputStream(file)) {
            return TypedText.decode(in.readNBytes(LONGEST_FILE));
        }
    }

    private static Settings of(Path home, Function<Setting, Typed> typed) {
        Typed listen = typed.apply(Setting.LISTEN);
        Typed level = typed.apply(Setting.COMPRESSION_LEVEL);
        Typed copies = typed.apply(Setting.REQUIRED_COPIES);
        Typed replaced = typed.apply(Setting.WHEN_REPLACED);
        TailMode tail = tail(typed.apply(Setting.TAIL), copies);
        return new Settings(
                listen.isAuto() ? Optional.empty() : Optional.of(listen.as(HostPort::parseListen)),
                path(typed.apply(Setting.ARCHIVE_DIR), home),
                path(typed.apply(Setting.TRIGGER_FILE), home),
                copies.asNumber(0, 63),
                typed.apply(Setting.BACKLOG_LIMIT).as(Sizes::parse),
                typed.apply(Setting.WHEN_BACKLOG_FULL).asOneOf(WhenBacklogFull.values()),
                reserve(typed.apply(Setting.MIN_FREE_SPACE)),
                tail,
                level.isAuto() ? OptionalInt.empty() : OptionalInt.of(level.asNumber(1, 19)),
                bandwidth(typed.apply(Setting.BANDWIDTH_LIMIT)),
                typed.apply(Setting.REPLAY).asOneOf(ReplayMode.values()),
                applyDelay(typed.apply(Setting.APPLY_DELAY)),
                period(typed.apply(Setting.BACKUP_EVERY)),
                typed.apply(Setting.KEEP_BACKUPS).asNumber(1, 100_000),
                period(typed.apply(Setting.KEEP_FOR)),
                period(typed.apply(Setting.DRILL_EVERY)),
                typed.apply(Setting.HTTP_LISTEN).unlessOff(HostPort::parseListen),
                replaced.isAuto() ? Optional.empty() : Optional.of(replaced.asOneOf(WhenReplaced.values())),
                typed.apply(Setting.PG_START_COMMAND).asCommand(),
                typed.apply(Setting.PG_STOP_COMMAND).asCommand(),
                typed.apply(Setting.FENCE_COMMAND).asCommand(),
                typed.apply(Setting.ON_PROMOTE_COMMAND).asCommand(),
                typed.apply(Setting.ON_REPLACED_COMMAND).asCommand(),
                timeout(typed.apply(Setting.COMMAND_TIMEOUT)),
                FailoverSettings.of(home, typed, tail));
    }

    static Path path(Typed typed, Path home) {
        if (typed.isOff()) {
            throw typed.refused("this cannot be empty or off", "give a path, or remove the setting");
        }
        // An archive may have come by such a name before it was refused.
        if (typed.isOn() && !Files.exists(home.resolve(typed.text().strip()))) {
            throw typed.refused("\"" + typed.text() + "\" does not say where", "give a path, or remove the setting");
        }
        String text = typed.text().strip();
        try {
            return home.resolve(text.startsWith("~/") ? System.getProperty("user.home") + text.substring(1) : text);
        } catch (InvalidPathException invalid) {
            throw typed.refused(
                    "\"" + text + "\" is not a path: " + invalid.getReason(),
                    "correct it; letters beyond ASCII need a UTF-8 locale, such as LANG=C.UTF-8");
        }
    }

    private static long reserve(Typed typed) {
        return typed.isOff() && !typed.text().isBlank() ? 0 : typed.as(Sizes::parse);
    }

    private static TailMode tail(Typed typed, Typed copies) {
        TailMode mode = typed.isOff() ? TailMode.OFF : typed.asOneOf(TailMode.values());
        if (mode == TailMode.SYNC && copies.asNumber(0, 63) == 0) {
            throw typed.refused(
                    "sync waits for required_copies standbys, but that is 0 (" + copies.origin() + ")",
                    "set required_copies to 1 or more, or tail to async");
        }
        return mode;
    }

    private static OptionalLong bandwidth(Typed typed) {
        if (typed.text().matches("(?s).*([KMG]b|bits?|bps)(/s)?\\s*")) {
            throw typed.refused("\"" + typed.text() + "\" looks like bits", "give bytes a second: 100 Mbit/s is 12MB");
        }
        long limit = typed.unlessOff(text -> Sizes.parse(text.replaceFirst("/s\\s*$", "")))
                .orElse(0L);
        return limit == 0 ? OptionalLong.empty() : OptionalLong.of(limit);
    }

    private static Duration applyDelay(Typed typed) {
        Duration delay = period(typed).orElse(Duration.ZERO);
        if (delay.compareTo(LONGEST_APPLY_DELAY) > 0) {
            throw typed.refused("PostgreSQL cannot delay replay that long", "use 24d or less");
        }
        return delay;
    }

    /** As in PostgreSQL, zero is another way to say off. */
    private static Optional<Duration> period(Typed typed) {
        return typed.unlessOff(Durations::parse).filter(period -> !period.isZero());
    }

    private static Duration timeout(Typed typed) {
        return period(typed).orElseThrow(() -> typed.refused("the limit cannot be off", "give one, such as 60s"));
    }
}
