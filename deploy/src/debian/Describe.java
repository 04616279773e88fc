import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Locale;
import org.walferry.cli.Main;
import picocli.AutoComplete;
import picocli.CommandLine;
import picocli.CommandLine.Model.ArgSpec;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;

/** Writes the man page and the bash completion from the command line's own definitions. */
final class Describe {
    private final StringBuilder page = new StringBuilder();

    public static void main(String[] arguments) throws IOException {
        Path folder = Files.createDirectories(Path.of(arguments[0]));
        CommandLine walferry = Main.commandLine();
        Files.writeString(folder.resolve("walferry.1"), new Describe().manPage(walferry, arguments[1]));
        // Completion files are sourced, so they have no interpreter line.
        Files.writeString(
                folder.resolve("walferry.bash"),
                AutoComplete.bash("walferry", walferry).replaceFirst("^#!.*\n", ""));
    }

    private String manPage(CommandLine walferry, String version) {
        page.append("""
                .TH WALFERRY 1 "" "Walferry %s" "User Commands"
                .ad l
                .SH NAME
                walferry \\- keep a PostgreSQL warm standby by log shipping
                .SH SYNOPSIS
                .B walferry
                .I COMMAND
                .RI [ OPTIONS ]
                .SH DESCRIPTION
                """.formatted(version));
        describe(walferry.getCommandSpec());
        page.append(".SH COMMANDS\n");
        walferry.getSubcommands().values().stream()
                .distinct()
                .filter(command -> !command.getCommandSpec().usageMessage().hidden())
                .forEach(command -> {
                    page.append(".SS ").append(command.getCommandName()).append('\n');
                    verbatim(command.getHelp().synopsis(0));
                    describe(command.getCommandSpec());
                });
        page.append("""
                .SH EXIT STATUS
                0 for success, 1 for failure, 2 for wrong usage.
                .SH SEE ALSO
                The manual in
                .IR /usr/share/doc/walferry .
                """);
        return page.toString();
    }

    private void describe(CommandSpec command) {
        paragraph(command.usageMessage().header());
        paragraph(command.usageMessage().description());
        for (ArgSpec argument : command.args()) {
            if (!argument.hidden()) {
                page.append(".TP\n\\fB").append(escape(label(argument))).append("\\fR\n");
                page.append(escape(joined(argument.description()))).append('\n');
            }
        }
        verbatim(joined(command.usageMessage().footer()));
    }

    private static String label(ArgSpec argument) {
        if (argument instanceof OptionSpec option) {
            return String.join(", ", option.names()) + (option.arity().max() > 0 ? " " + option.paramLabel() : "");
        }
        return argument.paramLabel();
    }

    private void paragraph(String[] lines) {
        if (lines.length > 0) {
            page.append(".PP\n").append(escape(joined(lines))).append('\n');
        }
    }

    private void verbatim(String text) {
        if (!text.isBlank()) {
            page.append(".PP\n.nf\n").append(escape(text.strip())).append("\n.fi\n");
        }
    }

    private static String joined(String[] lines) {
        return String.format(Locale.ROOT, String.join("\n", lines)).strip();
    }

    private static String escape(String text) {
        return text.replace("\\", "\\e")
                .replace("-", "\\-")
                .replace("'", "\\(aq")
                .replace("~", "\\(ti")
                .replaceAll("(?m)^\\.", "\\\\&.");
    }
}
