package org.walferry.core.home;

import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.walferry.core.postgres.ServerSpec;
import org.walferry.core.settings.HostPort;

/**
 * What a node knows about itself: the content of {@code node.json}.
 *
 * @param server null on an archive-only member
 * @param tablespaces from a tablespace's location on the primary to its location here
 */
public record NodeState(
        int format,
        String name,
        Role role,
        HostPort listen,
        @Nullable ServerSpec server,
        Map<String, String> tablespaces) {
    /** The version of the home's layout. */
    public static final int FORMAT = 1;

    public NodeState {
        tablespaces = Map.copyOf(tablespaces);
    }

    public NodeState withRole(Role newRole) {
        return new NodeState(format, name, newRole, listen, server, tablespaces);
    }

    public NodeState withServer(@Nullable ServerSpec newServer) {
        return new NodeState(format, name, role, listen, newServer, tablespaces);
    }

    public NodeState withListen(HostPort newListen) {
        return new NodeState(format, name, role, newListen, server, tablespaces);
    }

    public NodeState withTablespaces(Map<String, String> newTablespaces) {
        return new NodeState(format, name, role, listen, server, newTablespaces);
    }
}
