package org.walferry.cluster.store;

import java.io.Closeable;
import java.io.IOException;
import java.util.Optional;
import org.walferry.core.Failure;
import org.walferry.core.control.AgentPause;
import org.walferry.core.control.ControlClient;
import org.walferry.core.home.Home;
import org.walferry.core.systemd.AgentService;

/** For a command that changes a member's role, and so needs its agent out of the way. */
public final class RoleChange {
    private RoleChange() {}

    /** To be asked before anything is changed. An agent of the last release would go on by its own files. */
    public static void requireCurrentAgent(Home home) throws IOException {
        if (!new RoleFiles(home).isMigrated()) {
            Optional<ControlClient> agent = ControlClient.connect(home.dir());
            if (agent.isPresent()) {
                agent.get().close();
                throw new Failure(
                        "the running agent is of an earlier release than this command",
                        "restart it with " + AgentService.command("restart", home.dir()) + ", then try again");
            }
        }
    }

    /** Returns once nothing else acts for the home, with {@code roles} up to date. See {@link AgentPause}. */
    public static Closeable pauseAgent(Home home, Roles roles) throws IOException {
        requireCurrentAgent(home);
        Closeable pause = AgentPause.take(home.dir());
        try {
            Roles.migrate(home);
            roles.reload();
            return pause;
        } catch (IOException | RuntimeException e) {
            pause.close();
            throw e;
        }
    }
}
