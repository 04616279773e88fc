package org.walferry.primary.stepdown;

import java.io.IOException;
import java.util.Optional;
import org.walferry.core.Problem;
import org.walferry.core.agent.Node;
import org.walferry.core.agent.OperatorCommand;
import org.walferry.core.members.Roster;
import org.walferry.primary.ship.Cargo;

/** What an old primary does when it learns that another member was promoted. */
public final class Replacement {
    private final Cargo cargo;
    private String commandNote = "";

    public Replacement(Cargo cargo) {
        this.cargo = cargo;
    }

    public static Problem problem(Roster roster, String detail) {
        return Problem.critical(
                "replaced",
                "this primary was replaced by " + roster.primary() + " on timeline " + roster.timeline()
                        + "; nothing written here is shipped any more" + detail,
                "keep clients away from this server, and run `walferry rejoin`");
    }

    public void react() throws IOException {
        Node node = cargo.node();
        Roster roster = node.membership().roster();
        node.problems().raise("replaced", problem(roster, commandNote));
        Optional<String> command = node.settings().onReplacedCommand();
        if (command.isPresent() && !cargo.ledger().book().toldOfReplacement()) {
            commandNote = "; "
                    + OperatorCommand.run(node, "on_replaced_command", command.get(), node.name(), roster.primary())
                            .note();
            cargo.ledger().noteToldOfReplacement();
            node.problems().raise("replaced", problem(roster, commandNote));
        }
    }
}
