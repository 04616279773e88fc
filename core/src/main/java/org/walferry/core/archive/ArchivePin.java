package org.walferry.core.archive;

import java.io.Closeable;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/**
 * Keeps pruning away while a backup, restore, drill or verification relies on what is stored. Pins share a lock on one
 * file, which a prune needs for itself, so the pin of a killed process is gone with it.
 */
public final class ArchivePin implements Closeable {
    /** A process has one lock on a file, and closing any of its channels drops it, so its threads share a gate. */
    private static final Map<Path, Gate> GATES = new ConcurrentHashMap<>();

    private final Gate gate;
    private final AtomicBoolean released = new AtomicBoolean();

    private ArchivePin(Gate gate) {
        this.gate = gate;
    }

    /** Waits for a running prune to end. Choose backups and segments only afterwards. */
    public static ArchivePin hold(Archive archive) throws IOException {
        Gate gate = gateOf(archive);
        gate.enterShared();
        return new ArchivePin(gate);
    }

    /** The right to delete; empty while the archive is pinned or being pruned. */
    public static Optional<ArchivePin> tryExclusive(Archive archive) throws IOException {
        Gate gate = gateOf(archive);
        return gate.tryEnterAlone() ? Optional.of(new ArchivePin(gate)) : Optional.empty();
    }

    @Override
    public void close() throws IOException {
        if (!released.getAndSet(true)) {
            gate.leave();
        }
    }

    private static Gate gateOf(Archive archive) throws IOException {
        return GATES.computeIfAbsent(archive.dir().toRealPath().resolve("pin.lock"), Gate::new);
    }

    private static final class Gate {
        private final Path file;
        private @Nullable FileChannel channel;
        private int holders;
        private boolean exclusive;

        Gate(Path file) {
            this.file = file;
        }

        synchronized void enterShared() throws IOException {
            try {
                while (exclusive) {
                    wait();
                }
            } catch (InterruptedException e) {
                Thread.currentThread().interrupt();
                throw new InterruptedIOException("interrupted while waiting for a prune to end");
            }
            // A read-only copy of an archive can be restored from, and nobody prunes it.
            if (holders == 0 && Files.isWritable(file.resolveSibling("."))) {
                lock(true);
            }
            holders++;
        }

        synchronized boolean tryEnterAlone() throws IOException {
            if (holders > 0 || !lock(false)) {
                return false;
            }
            holders = 1;
            exclusive = true;
            return true;
        }

        synchronized void leave() throws IOException {
            if (--holders == 0) {
                exclusive = false;
                notifyAll();
                if (channel != null) {
                    channel.close();
                }
            }
        }

        private boolean lock(boolean shared) throws IOException {
            FileChannel opened = FileChannel.open(
                    file, StandardOpenOption.CREATE, StandardOpenOption.READ, StandardOpenOption.WRITE);
            boolean locked = false;
            try {
                locked = (shared ? opened.lock(0, Long.MAX_VALUE, true) : opened.tryLock()) != null;
                channel = opened;
                return locked;
            } finally {
                if (!locked) {
                    opened.close();
                }
            }
        }
    }
}
