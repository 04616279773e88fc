package org.walferry.e2e.benchmark;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.EnumSet;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Callable;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
        name = "e2e/benchmark",
        description = "Measure Walferry beside its peers, on real servers.",
        sortOptions = false,
        footer = "  e2e/benchmark --scenarios backlog,failover --tools walferry,pgbackrest --repeats 5")
public final class Benchmark implements Callable<Integer> {
    @Option(
            names = "--scenarios",
            split = ",",
            paramLabel = "NAME",
            description = "Default: all of ${COMPLETION-CANDIDATES}.")
    private List<Scenario> scenarios = List.of(Scenario.values());

    @Option(
            names = "--tools",
            split = ",",
            paramLabel = "NAME",
            description = "Default: all of ${COMPLETION-CANDIDATES}.")
    private List<Tool> tools = List.of(Tool.values());

    @Option(names = "--repeats", paramLabel = "N", description = "How often each trial runs. Default: 3.")
    private int repeats = 3;

    @Option(
            names = "--scale",
            paramLabel = "X",
            description = "Multiplies sizes and durations; 0.1 gives a quick look.")
    private double scale = 1;

    @Option(
            names = "--out",
            paramLabel = "DIR",
            description = "For samples, tables and chart. Default: target/benchmark.")
    private Path out = Path.of("target/benchmark");

    @Option(names = "--append", description = "Add to the samples that are there; with --repeats 0, only draw them.")
    private boolean append;

    @Option(
            names = {"-h", "--help"},
            usageHelp = true,
            description = "Show this help.")
    boolean help;

    public static void main(String[] arguments) {
        System.exit(new CommandLine(new Benchmark())
                .setCaseInsensitiveEnumValuesAllowed(true)
                .execute(arguments));
    }

    @Override
    public Integer call() throws Exception {
        Optional<String> obstacle = obstacle();
        if (obstacle.isPresent()) {
            System.err.println("benchmark: " + obstacle.get());
            return 2;
        }
        Path file = Files.createDirectories(out).resolve("samples.tsv");
        if (!append) {
            Files.deleteIfExists(file);
        }
        Samples samples = new Samples(file, scale);
        Plan plan = new Plan(EnumSet.copyOf(tools), repeats, scale, samples);
        boolean failed = false;
        for (Scenario scenario : repeats == 0 ? List.<Scenario>of() : scenarios) {
            System.err.println("== " + scenario);
            try {
                scenario.run(plan);
            } catch (Exception | AssertionError e) {
                System.err.println("benchmark: " + scenario + " failed");
                e.printStackTrace();
                failed = true;
            }
        }
        String report = Machine.describe(plan) + "\n\n" + new Tables(samples).render();
        Files.writeString(out.resolve("results.md"), report);
        Files.writeString(out.resolve("performance.svg"), new Chart(samples).render());
        System.out.println(report + "\nThe samples, these tables and the chart are in " + out + ".");
        return failed ? 1 : 0;
    }

    private Optional<String> obstacle() {
        if (repeats < (append ? 0 : 1) || !(scale > 0) || tools.isEmpty()) {
            return Optional.of("--repeats and --scale must be above 0, and --tools must name a tool");
        }
        if (!Machine.hasFullPostgres()) {
            return Optional.of("PostgreSQL 15 or newer is not installed with all its programs\n"
                    + "  fix: apt install postgresql; -Dwalferry.major=N in JDK_JAVA_OPTIONS picks one of several");
        }
        if (tools.contains(Tool.PGBACKREST) && !(Machine.has("pgbackrest") && Machine.has("openssl"))) {
            return Optional.of("pgBackRest, or the openssl that makes its certificate, is not installed\n"
                    + "  fix: apt install pgbackrest openssl, or leave it out with --tools walferry,streaming,script");
        }
        return Optional.empty();
    }
}
