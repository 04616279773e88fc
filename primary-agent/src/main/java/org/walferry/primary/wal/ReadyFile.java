package org.walferry.primary.wal;

import java.io.IOException;
import java.nio.file.Path;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.walferry.core.archive.Archive;
import org.walferry.core.compression.CompressedFile;
import org.walferry.core.wal.WalName;

/** A file that PostgreSQL wants archived, and how far that has come. */
public final class ReadyFile {
    private final WalName name;
    private final Path source;
    private final Set<String> holders = ConcurrentHashMap.newKeySet();
    private final Set<String> earlierHolders = ConcurrentHashMap.newKeySet();
    private volatile boolean stored;
    private volatile boolean claimed;
    private volatile boolean acknowledged;

    ReadyFile(WalName name, Path source) {
        this.name = name;
        this.source = source;
    }

    public WalName name() {
        return name;
    }

    public Path source() {
        return source;
    }

    /** Whether this very content is in the primary's own archive. */
    public boolean isStored() {
        return stored;
    }

    void setStored(boolean now) {
        stored = now;
    }

    /** Whether the member has confirmed this very content. */
    public boolean isHeldBy(String member) {
        return holders.contains(member);
    }

    public void addHolder(String member) {
        holders.add(member);
    }

    /** For a repeated call. Only what was stored can be compared with the file as it is now. */
    void remember(ReadyFile earlier) {
        earlierHolders.addAll(earlier.earlierHolders);
        if (earlier.stored) {
            earlierHolders.addAll(earlier.holders);
        }
    }

    /** Counts the members that confirmed it for an earlier call, provided that its content is still what they got. */
    public void recallHolders(Archive archive) throws IOException {
        if (!holders.containsAll(earlierHolders)
                && archive.has(name)
                && archive.digest(name).equals(CompressedFile.digestOfPlain(source))) {
            stored = true;
            holders.addAll(earlierHolders);
        }
    }

    /** Whether {@code archive_command} is waiting for it now. */
    public boolean isClaimed() {
        return claimed;
    }

    void setClaimed(boolean now) {
        claimed = now;
    }

    public boolean isAcknowledged() {
        return acknowledged;
    }

    public void acknowledge() {
        acknowledged = true;
    }
}
