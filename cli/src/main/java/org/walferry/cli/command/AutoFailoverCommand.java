package org.walferry.cli.command;

import java.io.IOException;
import java.util.concurrent.Callable;
import org.walferry.cli.output.Errors;
import org.walferry.core.control.ControlClient;
import org.walferry.node.daemon.Requests;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Parameters;

@Command(
        name = "auto-failover",
        description = "On any member: pause automatic failover for the cluster, as for maintenance, or resume it.",
        footer = "  walferry auto-failover pause")
final class AutoFailoverCommand implements Callable<Integer> {
    enum Action {
        PAUSE,
        RESUME
    }

    @Parameters(
            paramLabel = "ACTION",
            description = "pause or resume. Either starts the count of recent failovers afresh.")
    Action action;

    @Mixin
    HomeOption home;

    @Override
    public Integer call() throws IOException {
        boolean pause = action == Action.PAUSE;
        try (ControlClient agent = ControlClient.require(home.open().dir())) {
            Requests.Warned outcome = agent.ask(
                    Requests.AUTO_FAILOVER,
                    new Requests.AutoFailover(pause),
                    Requests.Warned.class,
                    System.err::println);
            System.out.println(
                    pause
                            ? "Automatic failover is paused, until `walferry auto-failover resume`."
                            : "Automatic failover is resumed; `walferry status` shows when a standby is ready.");
            outcome.warnings().forEach(Errors::warn);
        }
        return 0;
    }
}
