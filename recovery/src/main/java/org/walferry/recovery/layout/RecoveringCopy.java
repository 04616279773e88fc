package org.walferry.recovery.layout;

import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicBoolean;
import org.walferry.core.Polling;
import org.walferry.core.hook.HookScript;
import org.walferry.core.hook.HookServer;
import org.walferry.core.postgres.PgServer;

/** A restore's or a drill's copy while PostgreSQL replays it, through a hook of its own that this process answers. */
public final class RecoveringCopy implements Closeable {
    /** How a wait ended. */
    public enum Outcome {
        REACHED,
        /** For a reason that no higher limit would help. */
        STOPPED,
        TIMED_OUT
    }

    /** Throws if replay cannot go on: PostgreSQL itself would only wait. */
    public interface Check {
        void run() throws IOException;
    }

    private final PgServer copy;
    private final RisingLimits limits;
    private final Path hookHome;
    private final HookServer hooks;

    public RecoveringCopy(PgServer copy, RisingLimits limits, Path hookHome, HookServer.Handler handler)
            throws IOException, InterruptedException {
        this.copy = copy;
        this.limits = limits;
        this.hookHome = hookHome;
        hooks = new HookServer(hookHome, handler);
    }

    /** For when any failure of the hook would end recovery: from now on it fails only on the handler's word. */
    public void guardEndOfWal() throws IOException {
        Files.createFile(hookHome.resolve(HookScript.PROMOTION_FILE));
    }

    /** Waits for a copy that has been launched, and starts it again whenever it stops over a limit. */
    public Outcome await(Duration limit, Check check, Polling.Condition reached) throws IOException {
        AtomicBoolean stopped = new AtomicBoolean();
        boolean inTime = Polling.until(limit, () -> {
            check.run();
            if (copy.isRunning()) {
                return reached.holds();
            }
            stopped.set(!limits.keepUp());
            return stopped.get();
        });
        if (!inTime) {
            return Outcome.TIMED_OUT;
        }
        return stopped.get() ? Outcome.STOPPED : Outcome.REACHED;
    }

    @Override
    public void close() throws IOException {
        hooks.close();
    }
}
