package org.walferry.standby.promote;

import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import org.slf4j.LoggerFactory;
import org.walferry.core.Signal;
import org.walferry.core.disk.DirectoryWatch;
import org.walferry.recovery.replay.Replay;

/** Notices {@code pg_promote()} and {@code pg_ctl promote}, by the file that they make in the data directory. */
public final class PromoteSignalWatch implements Closeable {
    /** Backups and pg_rewind pass over names that start so. */
    private static final String MARKER = "pgsql_tmp.walferry";

    private static final Duration PATIENCE = Duration.ofSeconds(2);

    private final Path marker;
    private final Signal markers = new Signal();
    private final DirectoryWatch watch;

    public PromoteSignalWatch(Path pgdata, Runnable onSignal) throws IOException {
        marker = pgdata.resolve(MARKER);
        watch = DirectoryWatch.ofNewNames(pgdata, name -> {
            if (name.equals(Replay.PROMOTE_SIGNAL)) {
                onSignal.run();
            } else if (name.equals(MARKER)) {
                markers.fire();
            }
        });
    }

    /**
     * Returns once every signal that was made before has been noticed. A streaming server removes the file at once and
     * asks the hook, and an "absent" from an agent that has not heard of it would end recovery there.
     */
    public synchronized void catchUp() throws InterruptedException {
        try {
            Files.deleteIfExists(marker);
            long seen = markers.version();
            Files.delete(Files.createFile(marker));
            markers.awaitChange(seen, PATIENCE);
        } catch (IOException e) {
            LoggerFactory.getLogger(PromoteSignalWatch.class).debug("the watch is trusted to be prompt", e);
        }
    }

    @Override
    public void close() throws IOException {
        watch.close();
    }
}
