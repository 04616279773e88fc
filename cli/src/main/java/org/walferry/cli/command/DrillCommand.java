package org.walferry.cli.command;

import java.io.IOException;
import java.nio.file.Path;
import java.time.Instant;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import org.walferry.cli.output.Terminal;
import org.walferry.cli.output.Terminal.Style;
import org.walferry.cli.output.TerminalProgress;
import org.walferry.core.json.Json;
import org.walferry.recovery.drill.Drill;
import org.walferry.recovery.drill.DrillReport;
import org.walferry.recovery.drill.SqlChecks;
import org.walferry.recovery.target.Target;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
        name = "drill",
        description = "Rehearse a failover on a throwaway copy, while the standby goes on replaying.",
        footer = "  walferry drill --sql checks.sql --database shop")
final class DrillCommand implements Callable<Integer> {
    @Option(
            names = "--sql",
            paramLabel = "FILE",
            description =
                    "Statements that must succeed on the copy. One with one boolean column must return rows, all true.")
    @Nullable
    Path sql;

    @Option(names = "--database", paramLabel = "NAME", description = "The database to write to and run --sql in.")
    @Nullable
    String database;

    @Option(names = "--json", description = "Print the report as one JSON object.")
    boolean json;

    @Option(names = "--keep", description = "Leave the copy, to look at it.")
    boolean keep;

    @Mixin
    HomeOption home;

    @Override
    public Integer call() throws IOException, InterruptedException {
        Drill.Options options = new Drill.Options(sql == null ? null : SqlChecks.read(sql), database, keep);
        DrillReport report;
        try (CleanUpOnSignal signals = new CleanUpOnSignal();
                TerminalProgress progress = new TerminalProgress()) {
            report = Drill.run(home.open(), options, progress);
        }
        if (json) {
            System.out.println(Json.write(report));
        } else {
            print(report);
        }
        return report.passed() ? 0 : 1;
    }

    private static void print(DrillReport report) {
        Terminal terminal = Terminal.out();
        for (DrillReport.Step step : report.steps()) {
            String result = switch (step.result()) {
                case PASS -> terminal.styled(Style.GOOD, "pass");
                case FAIL -> terminal.styled(Style.BAD, "FAIL");
                case SKIPPED -> "skip";
            };
            System.out.printf("%s  %-8s  %s%n", result, step.name(), Terminal.oneLine(step.detail()));
        }
        for (DrillReport.Warning warning : report.warnings()) {
            System.out.printf(
                    "%s  %s%n      fix: %s%n",
                    terminal.styled(Style.DOUBTFUL, "warn"),
                    Terminal.oneLine(warning.message()),
                    Terminal.oneLine(warning.fix()));
        }
        System.out.println();
        printSeconds("Time to rebuild:      ", report.rebuildSeconds());
        printSeconds("Trigger to writable:  ", report.triggerToWritableSeconds());
        Instant lastCommit = report.lastCommitTime();
        if (report.reachedLsn() != null) {
            System.out.println("Last commit:          "
                    + (lastCommit == null ? "none since the backup" : Target.format(lastCommit)));
        }
        if (report.keptIn() != null) {
            System.out.println("The copy is kept in " + report.keptIn()
                    + ", where its socket is too. Stop its server before you remove it.");
        }
        String passed = report.warnings().isEmpty() ? "The drill passed." : "The drill passed, with warnings.";
        System.out.println(report.passed() ? passed : "The drill FAILED.");
    }

    private static void printSeconds(String label, @Nullable Double seconds) {
        if (seconds != null) {
            System.out.println(label + seconds + " s");
        }
    }
}
