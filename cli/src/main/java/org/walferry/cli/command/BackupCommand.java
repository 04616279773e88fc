package org.walferry.cli.command;

import java.io.IOException;
import java.util.Map;
import java.util.concurrent.Callable;
import org.walferry.cli.output.TerminalProgress;
import org.walferry.core.Clock;
import org.walferry.core.Failure;
import org.walferry.core.archive.Archive;
import org.walferry.core.backup.BackupInfo;
import org.walferry.core.backup.BackupStore;
import org.walferry.core.control.ControlClient;
import org.walferry.core.home.Home;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.settings.Sizes;
import org.walferry.node.daemon.Requests;
import org.walferry.primary.backup.ColdBackup;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
        name = "backup",
        description = "Take a base backup of the primary, into each standby's archive, or its own if it has none.",
        footer = "  walferry backup")
final class BackupCommand implements Callable<Integer> {
    @Option(names = "--cold", description = "Back up this node's cleanly stopped server, into this node's archive.")
    boolean cold;

    @Mixin
    HomeOption home;

    @Override
    public Integer call() throws IOException {
        if (cold) {
            takeCold(home.open());
        } else {
            takeHot(home.open());
        }
        return 0;
    }

    private static void takeHot(Home home) throws IOException {
        try (ControlClient agent = ControlClient.require(home.dir())) {
            Requests.BackedUp taken =
                    agent.ask(Requests.BACKUP, Map.of(), Requests.BackedUp.class, System.err::println);
            taken.backupIds()
                    .forEach((member, id) -> System.out.println("Stored the backup " + id + " on " + member + "."));
            if (!taken.failures().isEmpty() || taken.backupIds().isEmpty()) {
                StringBuilder what = new StringBuilder(
                        taken.backupIds().isEmpty() ? "no backup was stored" : "not every standby got its backup");
                taken.failures()
                        .forEach((member, why) ->
                                what.append("; ").append(member).append(": ").append(why));
                throw new Failure(what.toString(), "see `walferry status` on the primary, then try again");
            }
        }
    }

    private static void takeCold(Home home) throws IOException {
        PgServer server = home.server()
                .orElseThrow(() -> new Failure(
                        "an archive-only member has no server to back up",
                        "leave out --cold, or run this on a member with a server"));
        Archive archive = home.archive();
        long minFree = home.settings().minFreeSpace();
        archive.requireRoom(minFree);
        try (CleanUpOnSignal signals = new CleanUpOnSignal();
                TerminalProgress bar = new TerminalProgress()) {
            BackupInfo backup = ColdBackup.take(
                    server,
                    new BackupStore(archive).sink(),
                    () -> home.settings().compressionLevel().orElse(1),
                    (activity, done, total) -> {
                        archive.requireRoom(minFree);
                        bar.report(activity, done, total);
                    },
                    Clock.SYSTEM);
            bar.close();
            System.out.println("Stored the cold backup " + backup.id() + " (" + Sizes.format(backup.rawBytes())
                    + ") on " + home.node().name() + ".");
        }
    }
}
