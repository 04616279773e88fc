package org.walferry.core.postgres;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.time.Duration;
import java.util.Map;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;

class QuotingTest {
    private static final String AWKWARD = "'\"\\$`%#;&|*()=~ \t\n\rnab017";

    @Provide
    Arbitrary<String> ascii() {
        return Arbitraries.strings().withChars(AWKWARD).ofMinLength(1).ofMaxLength(20);
    }

    @Provide
    Arbitrary<String> text() {
        return Arbitraries.strings().withChars(AWKWARD + "é…Å語").ofMinLength(1).ofMaxLength(20);
    }

    @Property(seed = "1", tries = 60)
    void theShellReadsAQuotedWordAsItWas(@ForAll("ascii") String word) throws IOException {
        String command = "printf '<%s>' " + ShellCommand.quote(word);
        assertThat(ShellCommand.run(command, Map.of(), Duration.ofMinutes(1)).output())
                .isEqualTo("<" + word + ">");
    }

    @Property(seed = "2")
    void aQuotedSettingIsOneLineThatReadsBack(@ForAll("text") String value) {
        String line = new String(("name = " + AutoConf.quote(value)).getBytes(UTF_8), ISO_8859_1);
        assertThat(line.lines()).hasSize(1);
        assertThat(AutoConf.parseLine(line)).contains(Map.entry("name", value));
    }

    @Property(seed = "3")
    void aConninfoReadsBack(@ForAll("text") String user, @ForAll("text") String password) {
        Conninfo conninfo = new Conninfo(Map.of("user", user, "password", password));
        assertThat(Conninfo.parse(conninfo.text())).isEqualTo(conninfo);
    }
}
