package org.walferry.core.control;

import java.io.Closeable;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import org.walferry.core.Failure;

/** Held by the one process that acts for a home. The kernel lets go of it when that process dies. */
public final class HomeLock implements Closeable {
    private final FileChannel file;

    private HomeLock(FileChannel file) {
        this.file = file;
    }

    public static HomeLock take(Path homeDir) throws IOException {
        Files.createDirectories(homeDir.resolve("run"));
        FileChannel file = FileChannel.open(
                homeDir.resolve("run/agent.lock"), StandardOpenOption.CREATE, StandardOpenOption.WRITE);
        if (file.tryLock() == null) {
            file.close();
            throw new Failure(
                    "another agent, or a rejoin or restore, is already running in " + homeDir,
                    "a home has one agent; stop the other first, or name another home with --home");
        }
        return new HomeLock(file);
    }

    @Override
    public void close() throws IOException {
        file.close();
    }
}
