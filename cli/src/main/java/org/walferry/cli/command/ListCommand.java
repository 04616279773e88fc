package org.walferry.cli.command;

import java.io.IOException;
import java.time.ZoneId;
import java.util.concurrent.Callable;
import org.walferry.cli.output.InventoryView;
import org.walferry.cli.output.Terminal;
import org.walferry.cli.output.TerminalProgress;
import org.walferry.core.archive.Archive;
import org.walferry.core.json.Json;
import org.walferry.recovery.plan.Planner;
import org.walferry.recovery.walindex.Inventory;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
        name = "list",
        description = "Show the base backups, and the timelines with the times that can be recovered.",
        footer = "  walferry list --json")
final class ListCommand implements Callable<Integer> {
    @Option(names = "--json", description = "Print one JSON object.")
    boolean json;

    @Mixin
    HomeOption home;

    @Override
    public Integer call() throws IOException {
        Archive archive = home.open().archive();
        Inventory inventory;
        try (TerminalProgress progress = new TerminalProgress()) {
            inventory = Inventory.of(archive, progress, Planner.follower(archive));
        }
        System.out.print(
                json
                        ? Json.write(inventory) + "\n"
                        : new InventoryView(Terminal.out(), ZoneId.systemDefault()).render(inventory));
        return 0;
    }
}
