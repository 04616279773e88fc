package org.walferry.cli.setup;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Predicate;
import org.walferry.core.Failure;

/**
 * What must change in a primary's settings for Walferry to archive its WAL.
 *
 * @param changes the values to write
 * @param awaitingRestart the settings that only a restart puts into effect, also those written by an earlier run
 */
record ArchivingPlan(Map<String, String> changes, List<String> awaitingRestart) {
    static final List<String> SETTINGS = List.of(
            "archive_mode",
            "archive_command",
            "archive_library",
            "archive_timeout",
            "wal_level",
            "max_wal_senders",
            "wal_log_hints");

    /** A setting as the server runs with it, as its files have it, and where the running value came from. */
    record Setting(String running, String configured, String source) {}

    static ArchivingPlan of(Map<String, Setting> server, boolean checksums, String ourCommand, boolean force) {
        // Version 14 has no archive_library.
        Setting library = server.getOrDefault("archive_library", new Setting("", "", "default"));
        if (!force) {
            refuseToDisplace("archive_library", library, "");
            refuseToDisplace("archive_command", get(server, "archive_command"), ourCommand);
        }
        Map<String, String> changes = new LinkedHashMap<>();
        List<String> awaitingRestart = new ArrayList<>();
        List<Need> needs = new ArrayList<>();
        needs.add(new Need("archive_mode", "on", mode -> !mode.equals("off"), true));
        needs.add(new Need("archive_command", ourCommand, ourCommand::equals, false));
        needs.add(new Need("wal_level", "replica", level -> !level.equals("minimal"), true));
        if (!library.configured.isEmpty()) {
            needs.add(new Need("archive_library", "", String::isEmpty, false));
        }
        if (get(server, "archive_timeout").source.equals("default")) {
            needs.add(new Need("archive_timeout", "60s", seconds -> !seconds.equals("0"), false));
        }
        if (get(server, "wal_level").running.equals("minimal")) {
            // That level demands 0, which would keep the open segment from being followed.
            needs.add(new Need("max_wal_senders", "10", senders -> !senders.equals("0"), true));
        }
        if (!checksums) {
            // With neither, an old primary cannot be rewound.
            needs.add(new Need("wal_log_hints", "on", "on"::equals, true));
        }
        for (Need need : needs) {
            Setting setting = get(server, need.name);
            if (setting.source.equals("command line") && !need.isMetBy.test(setting.running)) {
                throw new Failure(
                        need.name + " is set on the server's command line, which outranks every configuration file",
                        "start PostgreSQL without that option, then run this again");
            }
            if (!need.isMetBy.test(setting.configured)) {
                changes.put(need.name, need.value);
            }
            if (need.takesRestart && !need.isMetBy.test(setting.running)) {
                awaitingRestart.add(need.name);
            }
        }
        return new ArchivingPlan(changes, awaitingRestart);
    }

    private record Need(String name, String value, Predicate<String> isMetBy, boolean takesRestart) {}

    private static void refuseToDisplace(String name, Setting setting, String ours) {
        // What the files say counts: a running value that differs is on its way out.
        if (!setting.configured.isEmpty() && !setting.configured.equals(ours)) {
            throw new Failure(
                    // Only the program is named, since the arguments may hold another tool's secrets.
                    name + " is already in use, by " + program(setting.configured),
                    "add --force to replace it; whatever it feeds will get no more WAL");
        }
    }

    private static String program(String command) {
        return Arrays.stream(command.strip().split("\\s+", -1))
                .filter(word -> !word.contains("="))
                .findFirst()
                .orElse("another tool");
    }

    private static Setting get(Map<String, Setting> server, String name) {
        return Objects.requireNonNull(server.get(name), name);
    }
}
