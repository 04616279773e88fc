package org.walferry.cli.command;

import java.io.IOException;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import org.walferry.cli.output.TerminalProgress;
import org.walferry.recovery.plan.RecoveryGoal;
import org.walferry.recovery.plan.RestorePlan;
import org.walferry.recovery.restore.Restore;
import org.walferry.recovery.restore.RestoreRequest;
import org.walferry.recovery.restore.RestoreRequest.Action;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.Spec;

@Command(
        name = "restore",
        description = "Recover the database to a point in time, in a new directory.",
        footer = "  walferry restore --to /srv/before-the-drop --time '2026-03-14 15:09:26+01' --exclusive")
final class RestoreCommand implements Callable<Integer> {
    @Option(
            names = "--to",
            required = true,
            paramLabel = "DIR",
            description = "The copy's data directory: new or empty.")
    Path to;

    @Mixin
    TargetOptions target;

    @Option(
            names = "--backup",
            paramLabel = "ID",
            description = "Start from this backup. Default: the newest that leads to the target.")
    @Nullable
    String backup;

    @Option(
            names = "--action",
            paramLabel = "promote|pause|shutdown",
            description = "What the copy does at the target. Default: promote.")
    Action action = Action.PROMOTE;

    @Option(
            names = "--pg-port",
            paramLabel = "N",
            description = "The copy's port. Default: a free one; with --as-primary, the node's own.")
    @Nullable
    Integer port;

    @Option(
            names = "--pg-bin",
            paramLabel = "DIR",
            description = "Where pg_ctl and postgres are. Default: the node's own.")
    @Nullable
    Path binDir;

    @Option(
            names = "--tablespace",
            paramLabel = "OLD=NEW",
            description = "Put the tablespace OLD in NEW. May be repeated.")
    Map<String, String> tablespaces = new LinkedHashMap<>();

    @Option(
            names = "--timeline",
            paramLabel = "latest|current|N",
            description = "The timeline to follow; current is the backup's own. Default: latest.")
    String timeline = "latest";

    @Option(
            names = "--wal-from",
            paramLabel = "DIR",
            description = "Also replay the WAL that survived in a dead server's pg_wal.")
    @Nullable
    Path walFrom;

    @Option(names = "--as-primary", description = "Make the copy this node's server, and the cluster's primary.")
    boolean asPrimary;

    @Option(names = "--dry-run", description = "Print the plan, and copy nothing.")
    boolean dryRun;

    @Mixin
    HomeOption home;

    @Spec
    CommandSpec spec;

    @Override
    public Integer call() throws IOException, InterruptedException {
        RestoreRequest request = request();
        Optional<List<String>> finished =
                asPrimary && !dryRun ? Restore.finishInterrupted(home.open(), request.to()) : Optional.empty();
        if (finished.isPresent()) {
            System.out.println(
                    "Finished the earlier restore to " + request.to() + ", with its target. It is now the primary.");
            finished.get().forEach(System.out::println);
            return 0;
        }
        try (CleanUpOnSignal signals = new CleanUpOnSignal();
                TerminalProgress progress = new TerminalProgress();
                Restore restore = new Restore(home.open(), request, progress)) {
            progress.close();
            restore.plan().describe().forEach(System.out::println);
            if (dryRun) {
                restore.dryRun();
                System.out.println("This was a dry run: nothing was copied.");
                return 0;
            }
            Restore.Outcome outcome = restore.run(progress);
            progress.close();
            System.out.println(summary(request.to(), outcome));
            System.out.println("Last commit applied: " + RestorePlan.describe(outcome.lastCommit()));
            outcome.notes().forEach(System.out::println);
        }
        return 0;
    }

    private RestoreRequest request() {
        require(port == null || (port >= 1 && port <= 65535), "--pg-port must be from 1 to 65535");
        require(!asPrimary || action == Action.PROMOTE, "--as-primary goes only with --action promote");
        require(
                tablespaces.entrySet().stream()
                        .allMatch(it ->
                                it.getKey().startsWith("/") && !it.getValue().isEmpty()),
                "--tablespace takes OLD=NEW, where OLD is the absolute path on the source");
        RecoveryGoal goal = new RecoveryGoal(target.parse().orElse(null), backup, timelineNumber(), walFrom);
        return new RestoreRequest(to, goal, action, port, binDir, tablespaces, asPrimary);
    }

    private int timelineNumber() {
        return switch (timeline.toLowerCase(Locale.ROOT)) {
            case "latest" -> RecoveryGoal.LATEST;
            case "current" -> RecoveryGoal.CURRENT;
            default -> {
                require(timeline.matches("[1-9][0-9]{0,8}"), "--timeline takes latest, current or a number from 1");
                yield Integer.parseInt(timeline);
            }
        };
    }

    private String summary(Path directory, Restore.Outcome outcome) {
        String state = switch (action) {
            case PROMOTE ->
                "%s on port %d, on the new timeline %d."
                        .formatted(
                                asPrimary ? "It is now the primary," : "The copy is writable",
                                outcome.port(),
                                outcome.timeline());
            case PAUSE -> "The copy is paused and takes queries on port " + outcome.port() + ".";
            case SHUTDOWN -> "The copy is stopped. Started again, it waits at the target until it is promoted.";
        };
        return "Restored to " + directory + ". " + state;
    }

    private void require(boolean holds, String otherwise) {
        if (!holds) {
            throw new ParameterException(spec.commandLine(), otherwise);
        }
    }
}
