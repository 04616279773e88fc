package org.walferry.cli.command;

import java.io.IOException;
import java.time.Duration;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.concurrent.Callable;
import org.walferry.cli.output.Words;
import org.walferry.core.Clock;
import org.walferry.core.Deadline;
import org.walferry.core.home.Home;
import org.walferry.core.settings.Sizes;
import org.walferry.core.wal.Lsn;
import org.walferry.node.daemon.WalNeeds;
import org.walferry.recovery.retention.Pruner;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
        name = "prune",
        description = "Delete the backups and WAL that keep_backups and keep_for no longer ask for.",
        footer = "  walferry prune --dry-run")
final class PruneCommand implements Callable<Integer> {
    /** Long enough to outlast a prune by the agent. */
    private static final Duration PATIENCE = Duration.ofSeconds(1);

    @Option(names = "--dry-run", description = "Only say what would be deleted.")
    boolean dryRun;

    @Mixin
    HomeOption home;

    @Override
    public Integer call() throws IOException, InterruptedException {
        Home opened = home.open();
        Pruner pruner = new Pruner(opened.archive(), WalNeeds.retention(opened, Clock.SYSTEM));
        Deadline deadline = Deadline.after(PATIENCE);
        Optional<Pruner.Result> result = attempt(pruner, opened);
        while (result.isEmpty() && !deadline.hasPassed()) {
            Thread.sleep(PATIENCE.toMillis() / 10);
            result = attempt(pruner, opened);
        }
        System.out.println(
                result.map(this::describe)
                        .orElse(
                                "Nothing was deleted: a backup, restore, drill or verify is using the archive. The agent prunes afterwards."));
        return 0;
    }

    private Optional<Pruner.Result> attempt(Pruner pruner, Home opened) throws IOException, InterruptedException {
        OptionalLong needed = WalNeeds.oldestNeeded(opened, Clock.SYSTEM);
        return dryRun ? pruner.dryRun(needed) : pruner.prune(needed);
    }

    private String describe(Pruner.Result result) {
        String kept = "Keeping " + Words.count(result.backupsKept(), "backup") + " and "
                + (result.walKeptFrom().equals(Lsn.ZERO)
                        ? "all WAL."
                        : "the WAL from " + result.walKeptFrom() + " on.");
        if (result.isEmpty()) {
            return "Nothing to prune. " + kept;
        }
        String verb = dryRun ? "Would delete " : "Deleted ";
        StringBuilder text = new StringBuilder();
        result.backups().forEach(id -> text.append(verb + "backup " + id + ".\n"));
        text.append(verb + Words.count(result.walFiles(), "WAL file") + ", freeing " + Sizes.format(result.bytes())
                + " in all.\n");
        return text + kept;
    }
}
