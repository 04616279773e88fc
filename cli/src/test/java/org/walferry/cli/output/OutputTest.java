package org.walferry.cli.output;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayOutputStream;
import java.io.PrintStream;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Test;

class OutputTest {
    @Test
    void colourNeedsATerminalAndNoObjection() {
        assertThat(Terminal.of(true, Map.of()).coloured()).isTrue();
        assertThat(Terminal.of(false, Map.of()).coloured()).isFalse();
        assertThat(Terminal.of(true, Map.of("NO_COLOR", "1"))).isEqualTo(new Terminal(true, false));
        assertThat(Terminal.of(true, Map.of("TERM", "dumb"))).isEqualTo(Terminal.PLAIN);
    }

    @Test
    void aTableAlignsItsColumnsAndKeepsTextInItsCell() {
        Table table = new Table("NAME", "STATE");
        table.row("far-west", "up\n\033[2J");
        assertThat(table.render(Terminal.PLAIN)).isEqualTo("NAME      STATE\nfar-west  up [2J\n");
    }

    @Test
    void progressIsAFewPlainLinesInALog() {
        assertThat(progressOn(Terminal.PLAIN).lines().map(line -> line.replaceFirst(" of .*", "")))
                .containsExactly("copying: 0%", "copying: 50%", "copying: 100%");
    }

    @Test
    void progressIsOneRedrawnBarOnATerminal() {
        String shown = progressOn(new Terminal(true, false));
        assertThat(shown).contains("\r\033[Kcopying [##########----------] 50%").containsOnlyOnce("\n");
    }

    private static String progressOn(Terminal terminal) {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        AtomicLong now = new AtomicLong();
        try (TerminalProgress progress =
                new TerminalProgress(new PrintStream(bytes, true, UTF_8), terminal, now::get)) {
            for (int percent = 0; percent <= 100; percent++) {
                progress.report("copying", percent, 100);
                now.addAndGet(TimeUnit.MILLISECONDS.toNanos(100));
            }
        }
        return bytes.toString(UTF_8);
    }
}
