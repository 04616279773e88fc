package org.walferry.cli.command;

import java.io.IOException;
import java.util.concurrent.Callable;
import org.walferry.cli.output.Terminal;
import org.walferry.cli.output.Terminal.Style;
import org.walferry.cli.output.TerminalProgress;
import org.walferry.cli.output.Words;
import org.walferry.cluster.store.Roles;
import org.walferry.core.Problem;
import org.walferry.core.archive.Archive;
import org.walferry.core.home.Home;
import org.walferry.core.json.Json;
import org.walferry.core.link.Peers;
import org.walferry.core.settings.Sizes;
import org.walferry.recovery.verify.Verification;
import org.walferry.recovery.verify.Verifier;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
        name = "verify",
        description = "Read the whole archive, check it, and fetch damaged or missing WAL again from other members.",
        footer = "  walferry verify --json")
final class VerifyCommand implements Callable<Integer> {
    @Option(names = "--json", description = "Print one JSON object.")
    boolean json;

    @Mixin
    HomeOption home;

    @Override
    public Integer call() throws IOException {
        Home opened = home.open();
        Archive archive = opened.archive();
        Verification result;
        try (Peers peers = new Peers(Roles.open(opened));
                TerminalProgress progress = new TerminalProgress()) {
            result = Verifier.verify(archive, name -> peers.refetch(name, archive), progress);
        }
        if (json) {
            System.out.println(Json.write(result));
        } else {
            print(result, Terminal.out());
        }
        return result.ok() ? 0 : 1;
    }

    private static void print(Verification result, Terminal terminal) {
        result.repaired().forEach(name -> System.out.println("repaired: " + name + " was fetched again"));
        for (Problem fault : result.faults()) {
            System.out.println(terminal.styled(Style.BAD, "fault: " + Terminal.oneLine(fault.message())));
            System.out.println("  fix: " + fault.fix());
        }
        System.out.printf(
                "Read %s and %s (%s): %s.%n",
                Words.count(result.walFiles(), "WAL file"),
                Words.count(result.backups(), "backup"),
                Sizes.format(result.bytes()),
                result.ok() ? "all sound" : Words.count(result.faults().size(), "fault"));
    }
}
