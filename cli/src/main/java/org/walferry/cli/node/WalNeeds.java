package org.walferry.cli.node;

import java.io.IOException;
import java.util.OptionalLong;
import org.walferry.core.home.Home;
import org.walferry.core.home.Role;
import org.walferry.primary.PrimaryAgent;
import org.walferry.standby.StandbyAgent;

/** What the members and the local server still need of an archive, apart from its backups. */
public final class WalNeeds {
    private WalNeeds() {}

    /** A segment number. It is read from the disk, so it holds whether or not the agent runs. */
    public static OptionalLong oldestNeeded(Home home) throws IOException {
        return OptionalLong.of(
                home.node().role() == Role.PRIMARY
                        ? PrimaryAgent.oldestNeeded(home, home.archive())
                        : StandbyAgent.oldestNeeded(home, home.archive()));
    }
}
