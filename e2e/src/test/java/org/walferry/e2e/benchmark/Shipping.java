package org.walferry.e2e.benchmark;

import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import org.walferry.e2e.harness.Server;

/** One tool's way from the primary to a standby that replays. */
interface Shipping {
    Server standby();

    /** Where the standby's side stores WAL, if it does. */
    Optional<Path> archive();

    /** Stops the standby's server, and leaves nothing of the tool at work. */
    default void pause() throws Exception {
        stop();
    }

    /** Starts again after {@link #pause}, with the standby waiting and no WAL on the move. */
    void standBy() throws Exception;

    /** Lets WAL flow. */
    void release() throws Exception;

    /** Asks for a promotion, and does not wait for it. */
    void trigger(Session onStandby) throws Exception;

    /** What runs on the primary's host, apart from PostgreSQL and its children. */
    List<ProcessHandle> besidePrimary();

    void stop() throws Exception;
}
