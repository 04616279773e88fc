package org.walferry.core.backup;

import java.io.IOException;
import java.io.InputStream;
import java.io.InterruptedIOException;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;
import org.walferry.core.compression.Digest;

/** Lets a backup be unpacked while it is written: each part can be read once it is checked and stored. */
public final class ArrivingBackup implements BackupReader {
    /** The rest will never come. */
    public static final class Dropped extends IOException {
        private static final long serialVersionUID = 1L;

        Dropped(String id) {
            super("base backup " + id + " was dropped before it was whole");
        }
    }

    private final BackupStore store;
    private final String id;
    private final long estimatedBytes;
    private final Map<Integer, Digest> parts = new HashMap<>();
    private @Nullable BackupInfo info;
    private boolean dropped;

    public ArrivingBackup(BackupStore store, String id, long estimatedBytes) {
        this.store = store;
        this.id = id;
        this.estimatedBytes = estimatedBytes;
    }

    public synchronized void notePart(int index, Digest digest) {
        parts.put(index, digest);
        notifyAll();
    }

    public synchronized void noteWhole(BackupInfo description) {
        info = description;
        notifyAll();
    }

    /** To be called before its files go. */
    public synchronized void noteDropped() {
        dropped = info == null;
        notifyAll();
    }

    @Override
    public String id() {
        return id;
    }

    @Override
    public synchronized long rawBytes() {
        return info == null ? estimatedBytes : info.rawBytes();
    }

    @Override
    public synchronized Optional<InputStream> openPart(int index) throws IOException {
        await(() -> info != null || parts.containsKey(index));
        return info == null
                ? Optional.of(store.readPart(id, index, Objects.requireNonNull(parts.get(index))))
                : new StoredBackup(store, info).openPart(index);
    }

    @Override
    public synchronized BackupInfo info() throws IOException {
        await(() -> info != null);
        return Objects.requireNonNull(info);
    }

    private synchronized void await(BooleanSupplier arrived) throws IOException {
        try {
            while (!dropped && !arrived.getAsBoolean()) {
                wait();
            }
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new InterruptedIOException("interrupted while waiting for base backup " + id);
        }
        if (dropped) {
            throw new Dropped(id);
        }
    }
}
