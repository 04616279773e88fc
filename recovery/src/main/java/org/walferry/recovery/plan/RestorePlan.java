package org.walferry.recovery.plan;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.walferry.core.backup.BackupInfo;
import org.walferry.core.settings.Sizes;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalEvent.Commit;
import org.walferry.recovery.target.Target;

/** A backup and the WAL that leads from it to a goal. */
public final class RestorePlan {
    /**
     * Where replay stops.
     *
     * @param target what PostgreSQL is told; null if there is nothing to replay
     * @param at about where the last record to be replayed ends
     * @param timeline the one that holds the record at which PostgreSQL stops, and so the copy's parent
     */
    public record Stop(@Nullable Target target, Lsn at, int timeline) {}

    private final BackupInfo backup;
    private final ReachableWal wal;
    private final Stop stop;
    private final @Nullable Target asked;
    private final @Nullable EarlyStop early;
    private final Map<String, Integer> limits;

    RestorePlan(
            BackupInfo backup,
            ReachableWal wal,
            Stop stop,
            @Nullable Target asked,
            @Nullable EarlyStop early,
            Map<String, Integer> limits) {
        this.backup = backup;
        this.wal = wal;
        this.stop = stop;
        this.asked = asked;
        this.early = early;
        this.limits = limits;
    }

    public BackupInfo backup() {
        return backup;
    }

    public TimelineHistory history() {
        return wal.pieces().history();
    }

    /** The end of the last whole record that follows the backup without a gap, wherever replay stops. */
    public Lsn endOfWal() {
        return Lsn.max(stop.at(), wal.end());
    }

    /** The highest value that the primary gave each of its limits between the backup and the stop, if it changed any. */
    public Map<String, Integer> limits() {
        return limits;
    }

    /** False for a cold backup with nothing to add to it. */
    public boolean replaysWal() {
        return stop.target() != null;
    }

    public Optional<Commit> lastCommit() throws IOException {
        return lastCommitBefore(stop.at());
    }

    public Optional<Commit> lastCommitBefore(Lsn position) throws IOException {
        return wal.lastCommitBefore(position);
    }

    public boolean hasSegment(long number) throws IOException {
        return wal.pieces().find(number).isPresent();
    }

    /** Writes a segment, padded with zeros, from the best copy there is. False if there is none. */
    public boolean decompressSegment(long number, Path target) throws IOException {
        return wal.pieces().decompress(number, target);
    }

    public Optional<InputStream> openSegment(long number) throws IOException {
        return wal.pieces().open(number);
    }

    public Stop stop() {
        return stop;
    }

    /** The plan in lines for people. */
    public List<String> describe() throws IOException {
        SegmentSize size = wal.pieces().archive().facts().segmentSize();
        List<String> lines = new ArrayList<>();
        lines.add("Backup:       %s (%s, finished %s)"
                .formatted(backup.id(), Sizes.format(backup.rawBytes()), Target.format(backup.finishedAt())));
        lines.add("Target:       " + (asked == null ? "the end of the stored WAL" : asked) + ", on timeline "
                + history().timeline());
        lines.add(
                stop.target() == null
                        ? "WAL:          none"
                        : "WAL:          %s to %s, in %d segments, none missing"
                                .formatted(
                                        backup.start(),
                                        stop.at(),
                                        size.numberBefore(stop.at()) - size.numberOf(backup.start()) + 1));
        if (early != null) {
            lines.add("Stops early:  at " + early.at() + ", " + early.why());
        }
        lines.add("Last commit:  " + describe(lastCommit()));
        return lines;
    }

    /** A commit for people. */
    public static String describe(Optional<Commit> commit) {
        return commit.map(it -> "transaction " + it.xid() + " at " + Target.format(it.time()) + " (" + it.lsn() + ")")
                .orElse("none since the backup began");
    }
}
