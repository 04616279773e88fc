package org.walferry.cli.command;

import java.io.IOException;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.Callable;
import org.walferry.cli.output.Terminal;
import org.walferry.core.control.ControlClient;
import org.walferry.core.settings.Sizes;
import org.walferry.core.status.PromotionReport;
import org.walferry.node.daemon.Requests;
import org.walferry.recovery.target.Target;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.Spec;

@Command(
        name = "promote",
        description = "On a standby: fail over, as the trigger file does, and wait until the server is writable.",
        footer = "  walferry promote")
final class PromoteCommand implements Callable<Integer> {
    @Option(
            names = "--fast",
            description = "Accept writes at what is replayed, leaving behind whatever else was received.")
    boolean fast;

    @Option(
            names = "--force",
            description =
                    "Go on even if the primary still answers, or fence_command fails. On a replaced primary: fail back,"
                            + " and abandon what its successor wrote.")
    boolean force;

    @Mixin
    TargetOptions target;

    @Mixin
    HomeOption home;

    @Spec
    CommandSpec spec;

    @Override
    public Integer call() throws IOException {
        Target stopAt = target.parse().orElse(null);
        if (fast && stopAt != null) {
            throw new ParameterException(spec.commandLine(), "--fast promotes at once, so it cannot go with a target");
        }
        try (ControlClient agent = ControlClient.require(home.open().dir())) {
            print(agent.ask(
                    Requests.PROMOTE,
                    new Requests.Promote(fast, force, stopAt),
                    Requests.Promoted.class,
                    System.err::println));
        }
        return 0;
    }

    static void print(Requests.Promoted outcome) {
        printReport(outcome);
        Objects.requireNonNullElse(outcome.warnings(), List.<String>of())
                .forEach(warning -> System.out.println("Warning: " + Terminal.oneLine(warning)));
    }

    private static void printReport(Requests.Promoted outcome) {
        PromotionReport report = outcome.report();
        if (report == null) {
            System.out.println(
                    outcome.alreadyPrimary()
                            ? "This node is the primary already."
                            : "A switchover could start; nothing was changed.");
            return;
        }
        System.out.printf(
                "Promoted (%s): writable on timeline %d after %d ms, with all WAL before %s.%n",
                report.mode(), report.timeline(), report.millisToWritable(), report.forkLsn());
        if (report.lastCommitAt() != null) {
            System.out.printf(
                    "Last commit kept: transaction %d, at %s.%n", report.lastCommitXid(), report.lastCommitAt());
        }
        if (report.unreplayedBytes() > 0) {
            System.out.printf(
                    "Left behind: %s of WAL that had been received.%n", Sizes.format(report.unreplayedBytes()));
        }
        report.notes().forEach(note -> System.out.println("Note: " + note));
    }
}
