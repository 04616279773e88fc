package org.walferry.e2e.compatibility;

import static java.util.stream.Collectors.toSet;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.regex.Pattern;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Distribution;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Result;

/** What can be compared with the last release without a server. */
class InterfaceIT {
    @RegisterExtension
    static final Lab lab = new Lab().asShipped();

    private static Path released;

    @BeforeAll
    static void installTheLastRelease() throws IOException {
        released = LastRelease.installIn(lab);
    }

    @Test
    void everyCommandTakesItsFlagsAndDemandsNoMore() {
        Set<String> commands = found(
                "(?m)^  ([a-z-]+)  +[A-Z]", lab.exec(released, "--help").ok().out());
        assertThat(commands).contains("init", "switchover", "demo");

        for (String command : commands) {
            String before = synopsis(released, command);
            String now = synopsis(Distribution.launcher(), command);

            assertThat(flags(now)).as(now).containsAll(flags(before));
            assertThat(flags(before)).as(before).contains("-h");
            assertThat(required(now)).as(now).isSubsetOf(required(before));
        }
    }

    @Test
    void theWireProtocolIsOnlyAddedTo() throws Exception {
        Set<String> before = WireProtocol.of(released);

        assertThat(before).anyMatch(line -> line.startsWith("walferry.v1.ControlRequest: name: \"command\" number: 1"));
        assertThat(before).anyMatch(line -> line.contains("input_type"));
        assertThat(WireProtocol.of(Distribution.launcher())).containsAll(before);
    }

    /** By the sources, since no one cluster can have every problem. */
    @Test
    void noProblemCodeIsGone() {
        Set<String> before = found("Problem\\.\\w+\\(\\s*\"([a-z_]+)\"", mainSources(LastRelease.COMMIT));

        assertThat(before).contains("too_few_copies", "postgres_down");
        assertThat(found("\"([a-z_]+)\"", mainSources("--untracked"))).containsAll(before);
    }

    private static String mainSources(String which) {
        return Result.of("git", "-C", LastRelease.REPOSITORY, "grep", "-h", "-e", "", which, "--", "*/src/main/*.java")
                .ok()
                .out();
    }

    /** As {@code [-h] --to=DIR [--dry-run]}, on one line. */
    private static String synopsis(Path launcher, String command) {
        String help = lab.exec(launcher, command, "--help").ok().out();
        return help.split("\n(?! )", 2)[0].replaceAll("\\s+", " ").replace("Usage: walferry " + command, "");
    }

    /** A flag that takes a value keeps its equals sign, and each word that it may take is a flag of its own. */
    private static List<String> flags(String synopsis) {
        List<String> flags = new ArrayList<>(found("(?<![\\w-])(--?[a-z][a-z-]*=?)", synopsis));
        Pattern.compile("(--[a-z-]+=)(\\w+(?:\\|\\w+)+)")
                .matcher(synopsis)
                .results()
                .forEach(choice -> {
                    for (String word : choice.group(2).split("\\|")) {
                        flags.add(choice.group(1) + word);
                    }
                });
        return flags;
    }

    private static Set<String> required(String synopsis) {
        String shorter = synopsis.replaceAll("\\[[^\\[\\]]*]", "");
        return shorter.equals(synopsis) ? found("(?<=\\s)([\\w-]+)", synopsis) : required(shorter);
    }

    private static Set<String> found(String regex, String text) {
        return Pattern.compile(regex)
                .matcher(text)
                .results()
                .map(it -> it.group(1))
                .collect(toSet());
    }
}
