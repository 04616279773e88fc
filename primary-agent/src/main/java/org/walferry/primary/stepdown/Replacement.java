package org.walferry.primary.stepdown;

import java.io.IOException;
import java.util.Optional;
import org.walferry.cluster.agent.Node;
import org.walferry.cluster.agent.OperatorCommand;
import org.walferry.core.Problem;
import org.walferry.core.members.Roster;
import org.walferry.primary.ship.PrimaryContext;

/** What an old primary does when it learns that another member was promoted. */
public final class Replacement {
    private final PrimaryContext primary;
    private String commandNote = "";

    public Replacement(PrimaryContext primary) {
        this.primary = primary;
    }

    public static Problem problem(Roster roster, String detail) {
        return Problem.critical(
                "replaced",
                "this primary was replaced by " + roster.primary() + " on timeline " + roster.timeline()
                        + "; nothing written here is shipped any more" + detail,
                "keep clients away from this server, and run `walferry rejoin`");
    }

    public void react() throws IOException {
        Node node = primary.node();
        Roster roster = node.membership().roster();
        node.problems().raise("replaced", problem(roster, commandNote));
        Optional<String> command = node.settings().onReplacedCommand();
        if (command.isPresent() && !primary.ledger().book().toldOfReplacement()) {
            commandNote = "; "
                    + OperatorCommand.run(node, "on_replaced_command", command.get(), node.name(), roster.primary())
                            .note();
            primary.ledger().noteToldOfReplacement();
            node.problems().raise("replaced", problem(roster, commandNote));
        }
    }
}
