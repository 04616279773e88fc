package org.walferry.e2e.waits;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.walferry.core.Problem;
import org.walferry.e2e.harness.LiveStatus;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Wait;

/** A node's problems, asked of its agent without starting a JVM for each look. */
final class Complaints {
    private Complaints() {}

    static List<Problem> of(Node node) throws InterruptedException {
        return LiveStatus.ask(node).orElseThrow().problems();
    }

    static Problem await(Node node, String code) throws InterruptedException {
        Wait.until(
                node.name() + " to report " + code,
                () -> of(node).stream().anyMatch(problem -> problem.code().equals(code)));
        return of(node).stream()
                .filter(problem -> problem.code().equals(code))
                .findFirst()
                .orElseThrow();
    }

    static void awaitNone(Node node) {
        Wait.untilAsserted(
                node.name() + " to have no problems", () -> assertThat(of(node)).isEmpty());
    }

    /** The statements that a fix quotes. */
    static String[] sqlIn(String fix) {
        Matcher quoted = Pattern.compile("`((?:SELECT|ALTER) [^`]*)`").matcher(fix);
        return quoted.results().map(found -> found.group(1)).toArray(String[]::new);
    }
}
