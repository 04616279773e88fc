package org.walferry.core.home;

import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.walferry.core.postgres.ServerSpec;
import org.walferry.core.settings.HostPort;
import org.walferry.core.settings.WhenReplaced;

/**
 * What a node knows about itself: the content of {@code node.json}.
 *
 * @param role from format 2 on, a copy of what {@code role.json} says
 * @param server null on an archive-only member
 * @param tablespaces from a tablespace's location on the primary to its location here
 * @param whenReplaced what {@code when_replaced = auto} means; null in a home that is older than that setting
 */
public record NodeState(
        int format,
        String name,
        Role role,
        HostPort listen,
        @Nullable ServerSpec server,
        Map<String, String> tablespaces,
        @Nullable WhenReplaced whenReplaced) {
    /** The version of the home's layout. Format 2 keeps the role in {@code role.json}. */
    public static final int FORMAT = 2;

    public NodeState {
        tablespaces = Map.copyOf(tablespaces);
    }

    /** For a new home, which is of format 1 until it has its {@code role.json}. */
    public static NodeState of(
            String name, Role role, HostPort listen, @Nullable ServerSpec server, Map<String, String> tablespaces) {
        return new NodeState(1, name, role, listen, server, tablespaces, WhenReplaced.READ_ONLY);
    }

    public NodeState inCurrentFormat() {
        return new NodeState(FORMAT, name, role, listen, server, tablespaces, whenReplaced);
    }

    public NodeState withRole(Role newRole) {
        return new NodeState(format, name, newRole, listen, server, tablespaces, whenReplaced);
    }

    public NodeState withServer(@Nullable ServerSpec newServer) {
        return new NodeState(format, name, role, listen, newServer, tablespaces, whenReplaced);
    }

    public NodeState withListen(HostPort newListen) {
        return new NodeState(format, name, role, newListen, server, tablespaces, whenReplaced);
    }

    public NodeState withTablespaces(Map<String, String> newTablespaces) {
        return new NodeState(format, name, role, listen, server, newTablespaces, whenReplaced);
    }
}
