package org.walferry.cli;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.PrintWriter;
import java.io.StringWriter;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.walferry.cli.command.Commands;

class MainTest {
    private final StringWriter out = new StringWriter();
    private final StringWriter err = new StringWriter();

    static List<String> commands() {
        return Commands.NAMES;
    }

    @ParameterizedTest
    @MethodSource("commands")
    void everyCommandTakesAHomeAndShowsAnExample(String command) {
        assertThat(run(command, "--help")).isZero();
        assertThat(out.toString()).containsPattern("Example:\\s+.*walferry " + command);

        assertThat(Main.commandLine()
                        .getSubcommands()
                        .get(command)
                        .getCommandSpec()
                        .findOption("--home"))
                .isNotNull();
    }

    @ParameterizedTest
    @CsvSource({"inti,init", "jion,join", "stauts,status", "invte,invite", "remov,remove"})
    void aMistypedCommandSuggestsTheNearest(String typed, String meant) {
        assertThat(run(typed)).isEqualTo(2);
        assertThat(err.toString()).contains("Did you mean: walferry " + meant + "?");
    }

    @Test
    void wrongUsageExitsWithTwoAndPointsToTheHelp() {
        assertThat(run("invite", "west", "--out", "x", "--address", "west")).isEqualTo(2);
        assertThat(err.toString()).contains("HOST:PORT", "walferry invite --help");
        assertThat(out.toString()).isEmpty();
    }

    @Test
    void noCommandListsThemAll() {
        assertThat(run()).isEqualTo(2);
        assertThat(err.toString()).contains(Commands.NAMES);
    }

    private int run(String... arguments) {
        return Main.commandLine()
                .setOut(new PrintWriter(out))
                .setErr(new PrintWriter(err))
                .execute(arguments);
    }
}
