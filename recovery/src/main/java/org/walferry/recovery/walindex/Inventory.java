package org.walferry.recovery.walindex;

import java.io.IOException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Progress;
import org.walferry.core.archive.Archive;
import org.walferry.core.backup.BackupInfo;
import org.walferry.core.backup.BackupStore;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.TimelineHistory.Fork;
import org.walferry.core.wal.WalEvent.Commit;
import org.walferry.core.wal.WalEvent.RestorePoint;
import org.walferry.core.wal.WalName.Segment;

/** What {@code list} shows: the backups that can be restored, and how far each timeline can be recovered. */
public record Inventory(List<Backup> backups, List<Timeline> timelines) {
    public record Backup(
            String id,
            BackupInfo.Kind kind,
            int timeline,
            Lsn startLsn,
            Lsn stopLsn,
            Instant startedAt,
            Instant finishedAt,
            long rawBytes,
            long storedBytes) {}

    /** The parent, fork position and reason are null for a timeline with no known ancestor. */
    public record Timeline(
            int timeline,
            @Nullable Integer parent,
            @Nullable Lsn forkLsn,
            @Nullable String reason,
            List<Segments> stored,
            long storedBytes,
            List<Segments> gaps,
            List<Span> recoverable,
            List<Point> restorePoints) {}

    public record Segments(Segment first, Segment last, long count) {}

    /** From the end of a backup to the last commit that follows it without a gap. */
    public record Span(String backup, Instant from, Lsn fromLsn, Instant to, Lsn toLsn) {}

    public record Point(String name, Instant time, Lsn lsn) {}

    /**
     * How far the WAL leads from a backup.
     *
     * @param laterPoints the restore points that the index may lack
     */
    public record Reach(Lsn end, Optional<Commit> lastCommit, List<RestorePoint> laterPoints) {}

    /** Follows the WAL from a backup on, given the indexed part of it. */
    public interface Follower {
        Reach follow(WalIndex index, TimelineHistory history, BackupInfo backup, Chain indexed) throws IOException;
    }

    /** Counts finished segments only. */
    public static Inventory of(Archive archive, Progress progress) throws IOException {
        return of(
                archive,
                progress,
                (index, history, backup, chain) -> new Reach(chain.end(), chain.lastCommit(), List.of()));
    }

    public static Inventory of(Archive archive, Progress progress, Follower follower) throws IOException {
        BackupStore store = new BackupStore(archive);
        List<BackupInfo> complete = store.complete();
        List<Backup> backups = new ArrayList<>();
        for (BackupInfo backup : complete) {
            backups.add(new Backup(
                    backup.id(),
                    backup.kind(),
                    backup.timeline(),
                    backup.start(),
                    backup.stop(),
                    backup.startedAt(),
                    backup.finishedAt(),
                    backup.rawBytes(),
                    store.storedBytes(backup)));
        }
        SegmentSize size = archive.facts().segmentSize();
        WalIndex index = WalIndex.open(archive, progress);
        List<Stretch> gaps = index.gaps();
        List<Timeline> timelines = new ArrayList<>();
        for (TimelineHistory history : index.histories()) {
            List<Summary> runs = index.runsOn(history.timeline());
            Optional<Fork> origin = history.origin();
            List<RestorePoint> points = new ArrayList<>();
            runs.forEach(run -> points.addAll(run.restorePoints()));
            List<Span> spans = spans(index, history, complete, follower, points);
            timelines.add(new Timeline(
                    history.timeline(),
                    origin.map(Fork::parent).orElse(null),
                    origin.map(Fork::at).orElse(null),
                    origin.map(Fork::reason).orElse(null),
                    named(runs.stream().map(Summary::stretch).toList(), size),
                    runs.stream().mapToLong(Summary::storedBytes).sum(),
                    named(
                            gaps.stream()
                                    .filter(gap -> gap.timeline() == history.timeline())
                                    .toList(),
                            size),
                    spans,
                    pointsMadeOn(history, points)));
        }
        return new Inventory(backups, timelines);
    }

    /** Adds the restore points that it comes across to {@code points}. */
    private static List<Span> spans(
            WalIndex index,
            TimelineHistory history,
            List<BackupInfo> backups,
            Follower follower,
            List<RestorePoint> points)
            throws IOException {
        Lsn fork = history.origin().map(Fork::at).orElse(Lsn.ZERO);
        List<Span> spans = new ArrayList<>();
        long covered = -1;
        for (BackupInfo backup : backups) {
            if (!Lineage.leadsTo(backup, history)) {
                continue;
            }
            Chain chain = index.chain(history, backup.start());
            Reach reach = follower.follow(index, history, backup, chain);
            // WAL that ends before the fork is the ancestor's to show.
            if (!reach.end().isAfter(fork) && backup.timeline() != history.timeline()) {
                continue;
            }
            points.addAll(reach.laterPoints());
            Span span = new Span(backup.id(), backup.finishedAt(), backup.stop(), backup.finishedAt(), backup.stop());
            span = reach.lastCommit().isPresent()
                    ? extend(span, reach.lastCommit().get())
                    : span;
            if (chain.next() == covered) {
                Span earlier = spans.remove(spans.size() - 1);
                span = new Span(earlier.backup(), earlier.from(), earlier.fromLsn(), span.to(), span.toLsn());
            }
            spans.add(span);
            covered = chain.next();
        }
        return spans;
    }

    private static Span extend(Span span, Commit last) {
        Instant to = last.time().isAfter(span.to()) ? last.time() : span.to();
        return new Span(span.backup(), span.from(), span.fromLsn(), to, Lsn.max(span.toLsn(), last.end()));
    }

    /** The first segment of a timeline repeats its parent's points up to the fork. */
    private static List<Point> pointsMadeOn(TimelineHistory history, List<RestorePoint> points) {
        return points.stream()
                .distinct()
                .filter(point -> history.timelineAt(point.lsn()) == history.timeline())
                .map(point -> new Point(point.name(), point.time(), point.end()))
                .toList();
    }

    private static List<Segments> named(List<Stretch> stretches, SegmentSize size) {
        return Stretch.merge(stretches).stream()
                .map(s -> new Segments(
                        size.segment(s.timeline(), s.first()), size.segment(s.timeline(), s.last()), s.count()))
                .toList();
    }
}
