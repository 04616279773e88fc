package org.walferry.core.control;

import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Map;
import java.util.Optional;

/** Lets a command change a node's role or data directory with no agent acting meanwhile. */
public final class AgentPause {
    public static final String COMMAND = "pause";

    private AgentPause() {}

    /**
     * Returns once nothing else acts for the home. When the result is closed, or this process dies, a running agent
     * reads the home afresh and goes on in the role that it finds there.
     */
    public static Closeable take(Path homeDir) throws IOException {
        Optional<ControlClient> agent = ControlClient.connect(homeDir);
        if (agent.isEmpty()) {
            return HomeLock.take(homeDir);
        }
        try {
            agent.get().ask(COMMAND, Map.of(), Boolean.class, note -> {});
            return agent.get();
        } catch (IOException | RuntimeException e) {
            agent.get().close();
            throw e;
        }
    }
}
