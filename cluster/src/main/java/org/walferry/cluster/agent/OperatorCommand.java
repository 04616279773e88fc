package org.walferry.cluster.agent;

import java.io.IOException;
import java.util.Map;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.core.postgres.ShellCommand;

/** Runs one of the operator's commands within its time limit, and says how it went. */
public final class OperatorCommand {
    private static final Logger LOG = LoggerFactory.getLogger(OperatorCommand.class);

    public record Outcome(boolean succeeded, String note) {}

    private OperatorCommand() {}

    /** The command's text may hold a secret, so only its setting's name is logged. */
    public static Outcome run(Node node, String setting, String command, String oldPrimary, String newPrimary)
            throws IOException {
        Map<String, String> environment = Map.of(
                "WALFERRY_HOME", node.home().dir().toString(),
                "OLD_PRIMARY", oldPrimary,
                "OLD_PRIMARY_HOST", hostOf(node, oldPrimary),
                "NEW_PRIMARY", newPrimary,
                "NEW_PRIMARY_HOST", hostOf(node, newPrimary));
        ShellCommand.Result result =
                ShellCommand.run(command, environment, node.settings().commandTimeout());
        String note = setting + (result.succeeded() ? " succeeded (" : " failed (") + result.summary() + ")";
        LOG.info("{}", note);
        return new Outcome(result.succeeded(), note);
    }

    private static String hostOf(Node node, String name) {
        return node.roles()
                .roster()
                .member(name)
                .map(member -> member.address().host())
                .orElse("");
    }
}
