package org.walferry.cli.command;

import java.io.IOException;
import java.util.concurrent.Callable;
import org.walferry.core.control.ControlClient;
import org.walferry.node.daemon.Requests;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
        name = "switchover",
        description = "On a standby: swap roles with the primary, losing nothing.",
        footer = "  walferry switchover --dry-run")
final class SwitchoverCommand implements Callable<Integer> {
    @Option(names = "--dry-run", description = "Only check that a switchover could start.")
    boolean dryRun;

    @Mixin
    HomeOption home;

    @Override
    public Integer call() throws IOException {
        try (ControlClient agent = ControlClient.require(home.open().dir())) {
            PromoteCommand.print(agent.ask(
                    Requests.SWITCHOVER, new Requests.Switch(dryRun), Requests.Promoted.class, System.err::println));
        }
        return 0;
    }
}
