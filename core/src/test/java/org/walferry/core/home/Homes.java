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
    private static final Map<String, Identity> IDENTITIES =
            Map.of("east", Identity.generate("east"), "west", Identity.generate("west"));
    private static final Member EAST = Clusters.member("east", IDENTITIES.get("east"));
    private static final Member WEST = Clusters.member("west", IDENTITIES.get("west"));
    private static final Member NORTH = Clusters.member("north");

    private Homes() {}

    public static Home east(Path dir) throws IOException {
        return create(dir, "east", Role.PRIMARY);
    }

    public static Home west(Path dir) throws IOException {
        return create(dir, "west", Role.STANDBY);
    }

    public static String certificateOf(String name) {
        return IDENTITIES.get(name).encodedCertificate();
    }

    private static Home create(Path dir, String name, Role role) throws IOException {
        return Home.create(
                dir,
                NodeState.of(name, role, HostPort.allInterfaces(1), null, Map.of()),
                IDENTITIES.get(name),
                new Roster("cluster", WalBuilder.FACTS, "east", 1, 1, List.of(EAST, WEST, NORTH), 0, null));
    }
}
