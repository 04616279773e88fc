package org.walferry.e2e.compatibility;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import org.walferry.e2e.harness.Distribution;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;

/** Moving one host from the last release to this one. */
final class Upgrades {
    private Upgrades() {}

    /** A node without a home, for a lab that is {@link Lab#asShipped}. */
    static Node nodeOf(Path launcher, Lab lab, String name) {
        // No agent lives long enough here to repay the optimising compiler.
        return lab.node(name).installed(launcher).env("WALFERRY_JAVA_OPTS", "-XX:TieredStopAtLevel=1");
    }

    /** Restarts the agent from this release. */
    static Node upgrade(Node node) {
        node.stopAgent().installed(Distribution.launcher()).run();
        assertRuns(node, Distribution.launcher());
        return node;
    }

    /** Guards the tests themselves: both releases call themselves by one version. */
    static void assertRuns(Node node, Path launcher) {
        List<String> arguments =
                List.of(node.agent().process().info().arguments().orElseThrow());
        assertThat(arguments.get(arguments.lastIndexOf("-cp") + 1))
                .startsWith(launcher.getParent().resolveSibling("lib") + "/");
    }
}
