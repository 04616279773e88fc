package org.walferry.cli;

import java.io.PrintWriter;
import java.util.List;
import java.util.function.Function;
import org.walferry.cli.command.Commands;
import org.walferry.cli.output.Errors;
import org.walferry.cli.output.SudoSpelling;
import org.walferry.core.Failure;
import org.walferry.core.settings.HostPort;
import org.walferry.core.settings.Spelling;
import org.walferry.core.settings.UnknownVariables;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.ScopeType;
import picocli.CommandLine.TypeConversionException;
import picocli.CommandLine.UnmatchedArgumentException;

/** Runs one command. The exit status is 0 for success, 1 for failure and 2 for wrong usage. */
@Command(
        name = "walferry",
        description = "Keeps a PostgreSQL warm standby by log shipping.",
        synopsisSubcommandLabel = "COMMAND",
        versionProvider = Version.class,
        footer = "%nSee `walferry COMMAND --help` for a command's options and an example.")
public final class Main {
    @Option(
            names = {"-h", "--help"},
            usageHelp = true,
            scope = ScopeType.INHERIT,
            order = Integer.MAX_VALUE,
            description = "Show this help.")
    boolean help;

    @Option(
            names = {"-V", "--version"},
            versionHelp = true,
            description = "Show the version.")
    boolean version;

    private Main() {}

    public static void main(String[] args) {
        // By name, so that a command that never logs loads no logging.
        System.setProperty("java.util.logging.config.class", "org.walferry.cli.output.LibraryLogging");
        if (args.length > 0 && args[0].equals("help")) {
            args = args.length > 1 ? new String[] {args[1], "--help"} : new String[] {"--help"};
        }
        if (!List.of(args).contains("--json")) {
            SudoSpelling.installIfNeeded(System.getenv());
        }
        UnknownVariables.warnings(System.getenv().keySet()).forEach(Errors::warn);
        // Reading a command's annotations takes milliseconds, so only the one asked for is read.
        boolean known = args.length > 0 && Commands.NAMES.contains(args[0]);
        System.exit(commandLine(known ? List.of(args[0]) : Commands.NAMES).execute(args));
    }

    /** The whole command line, from which the manual page and the shell completion are made too. */
    public static CommandLine commandLine() {
        return commandLine(Commands.NAMES);
    }

    private static CommandLine commandLine(List<String> names) {
        CommandLine line = new CommandLine(new Main());
        names.forEach(name -> line.addSubcommand(name, Commands.create(name)));
        line.getSubcommands()
                .values()
                .forEach(command -> command.getCommandSpec()
                        .usageMessage()
                        .sortOptions(false)
                        .sortSynopsis(false)
                        .footerHeading("%nExample:%n"));

        return line.registerConverter(HostPort.class, converter(HostPort::parseListen))
                .setExpandAtFiles(false)
                .setCaseInsensitiveEnumValuesAllowed(true)
                .setUsageHelpWidth(100)
                .setParameterExceptionHandler((problem, args) -> explainUsage(problem))
                .setExecutionExceptionHandler((problem, command, parsed) -> {
                    Errors.print(command.getErr(), problem);
                    return ExitCode.SOFTWARE;
                });
    }

    private static <T> CommandLine.ITypeConverter<T> converter(Function<String, T> parser) {
        return text -> {
            try {
                return parser.apply(text);
            } catch (Failure failure) {
                throw new TypeConversionException(failure.what() + "; " + failure.fix());
            }
        };
    }

    private static int explainUsage(ParameterException problem) {
        CommandLine command = problem.getCommandLine();
        PrintWriter err = command.getErr();
        if (command.getParent() == null && problem instanceof UnmatchedArgumentException unmatched) {
            String word = unmatched.getUnmatched().get(0);
            err.println("walferry: "
                    + (word.startsWith("-") ? "options go after the command: " : "there is no such command: ") + word);
            if (!word.startsWith("-")) {
                err.println("Did you mean: walferry " + Spelling.nearest(word, Commands.NAMES) + "?");
            }
        } else if (command.getParent() == null) {
            command.usage(err);
            return ExitCode.USAGE;
        } else {
            err.println("walferry: " + String.valueOf(problem.getMessage()).replaceFirst("^Error: ", ""));
            UnmatchedArgumentException.printSuggestions(problem, err);
        }
        err.println("See `" + command.getCommandSpec().qualifiedName() + " --help`.");
        return ExitCode.USAGE;
    }
}
