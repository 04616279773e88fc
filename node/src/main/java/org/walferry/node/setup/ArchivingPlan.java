package org.walferry.node.setup;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Predicate;
import org.walferry.core.Failure;
import org.walferry.core.hook.ArchiveCommand;
import org.walferry.core.hook.HookScript;
import org.walferry.core.postgres.AutoConf;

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

    /** Versions 14 and 15 cut the command there, once they have filled in %f and %p. */
    private static final int LONGEST_COMMAND = 1023;

    private static final int LONGEST_PATH = "pg_wal/000000010000000000000001.00000028.backup".length();

    /** A setting as the server runs with it, as its files have it, and where the running value came from. */
    record Setting(String running, String configured, String source) {}

    /**
     * @param chain keeps another tool's command, to run after the hook
     * @param force replaces another tool's library, and its command unless that is to be kept
     */
    static ArchivingPlan of(
            Map<String, Setting> server, boolean checksums, Path homeDir, boolean chain, boolean force) {
        // Version 14 has no archive_library.
        Setting library = server.getOrDefault("archive_library", new Setting("", "", "default"));
        if (!force && !library.configured.isEmpty()) {
            throw new Failure(
                    "archive_library is already in use, by " + program(library.configured),
                    "add --force to replace it; whatever it feeds will get no more WAL. Only a command can be chained");
        }
        // What the files say counts: a running value that differs is on its way out.
        String ourCommand =
                archiveCommand(new ArchiveCommand(get(server, "archive_command").configured), homeDir, chain, force);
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

    /** A line for the operator about each change. */
    List<String> describe() {
        return changes.entrySet().stream()
                .map(change -> new ArchiveCommand(change.getValue()).hasHookAndMore()
                        ? "Set archive_command to run Walferry's hook beside the command that was there."
                        : "Set " + change.getKey() + " = " + AutoConf.quote(change.getValue()))
                .toList();
    }

    private static String archiveCommand(ArchiveCommand present, Path homeDir, boolean chain, boolean force) {
        if (chain) {
            String chained = present.movedTo(homeDir).text();
            if (chained.replaceAll("%[fp]", "x".repeat(LONGEST_PATH)).getBytes(UTF_8).length > LONGEST_COMMAND) {
                throw new Failure(
                        "archive_command is too long to be chained: PostgreSQL may cut it short",
                        "move it into a script, and set archive_command to call that");
            }
            return chained;
        }
        if (force || present.text().isBlank()) {
            return HookScript.archiveCommand(homeDir);
        }
        return switch (present.kind(homeDir)) {
            case HOOK_ALONE, CHAINED -> present.text();
            case UNSOUND ->
                throw new Failure(
                        "archive_command calls Walferry's hook in a way that may hide its failure",
                        "add --chain to have the commands joined safely, or --force to keep only the hook");
            case WITHOUT_HOOK ->
                throw new Failure(
                        "archive_command is already in use, by " + program(present.text()),
                        "add --chain to keep it, and run it beside Walferry; or --force to replace it, and whatever it"
                                + " feeds will get no more WAL");
        };
    }

    /** Only the program is named, since the arguments may hold another tool's secrets. */
    private static String program(String command) {
        // Quoted text goes first: a variable's value may have spaces in it.
        return Arrays.stream(
                        command.replaceAll("'[^']*'|\"[^\"]*\"", "").strip().split("\\s+", -1))
                .filter(word -> !word.isEmpty() && !word.contains("="))
                .findFirst()
                .orElse("another tool");
    }

    private static Setting get(Map<String, Setting> server, String name) {
        return Objects.requireNonNull(server.get(name), name);
    }
}
