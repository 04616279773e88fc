package org.walferry.core.home;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.walferry.core.members.Clusters;
import org.walferry.core.members.Identity;
import org.walferry.core.members.Member;
import org.walferry.core.members.Roster;
import org.walferry.core.settings.HostPort;
import org.walferry.core.wal.WalBuilder;

/** Homes without a server, in a cluster of east, its primary, west and north. */
public final class Homes {
    private static final Identity IDENTITY = Identity.generate("self");
    private static final Member EAST = Clusters.member("east");
    private static final Member WEST = Clusters.member("west");
    private static final Member NORTH = Clusters.member("north");

    private Homes() {}

    public static Home east(Path dir) throws IOException {
        return create(dir, "east", Role.PRIMARY);
    }

    public static Home west(Path dir) throws IOException {
        return create(dir, "west", Role.STANDBY);
    }

    private static Home create(Path dir, String name, Role role) throws IOException {
        return Home.create(
                dir,
                new NodeState(NodeState.FORMAT, name, role, HostPort.allInterfaces(1), null, Map.of()),
                IDENTITY,
                new Roster("cluster", WalBuilder.FACTS, "east", 1, 1, List.of(EAST, WEST, NORTH)));
    }
}
