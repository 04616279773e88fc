package org.walferry.recovery.retention;

import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.Set;
import java.util.stream.LongStream;
import org.walferry.core.backup.BackupInfo;
import org.walferry.core.settings.Settings;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.recovery.walindex.Lineage;

/**
 * The rules by which backups and WAL are kept.
 *
 * @param supersededBefore backups that finished earlier go even if they are the last, unless {@code keepFor} covers them
 */
public record Retention(int keepBackups, Optional<Duration> keepFor, Instant supersededBefore) {
    public Retention(int keepBackups, Optional<Duration> keepFor) {
        this(keepBackups, keepFor, Instant.MIN);
    }

    /**
     * What the decision is about.
     *
     * @param backups oldest first
     * @param complete the ids of those whose WAL is stored
     * @param current the history of the newest timeline
     * @param newestSegment the number of the last stored on that history, which stays to show where the archive ends
     * @param oldestNeeded the lowest segment number that a member or the local server may still ask for
     */
    record Situation(
            SegmentSize size,
            List<BackupInfo> backups,
            Set<String> complete,
            TimelineHistory current,
            long newestSegment,
            OptionalLong oldestNeeded,
            Instant now) {}

    /** Segments below {@code keepFrom} go, on every timeline. */
    record Decision(List<BackupInfo> kept, List<BackupInfo> expired, long keepFrom) {}

    public static Retention of(Settings settings) {
        return new Retention(settings.keepBackups(), settings.keepFor());
    }

    /** For a node that gets no new backups while other members do: its last ones would retain its WAL for ever. */
    public Retention expiringAllBefore(Instant instant) {
        return new Retention(keepBackups, keepFor, instant);
    }

    Decision decide(Situation at) {
        List<BackupInfo> complete = at.backups().stream()
                .filter(backup -> at.complete().contains(backup.id()))
                .toList();
        // After a recovery to an earlier point, the newest backups lie on the abandoned branch. They stay, in case it
        // is regretted, but must not push out those that the live timeline depends on.
        Set<BackupInfo> wanted = new HashSet<>(wantedAmong(complete, at.now()));
        wanted.addAll(wantedAmong(
                complete.stream()
                        .filter(backup -> Lineage.leadsTo(backup, at.current()))
                        .toList(),
                at.now()));

        List<BackupInfo> kept = new ArrayList<>();
        List<BackupInfo> expired = new ArrayList<>();
        for (BackupInfo backup : at.backups()) {
            // One whose WAL is missing may yet get it. It counts for no rule, and goes with its elders.
            boolean pending = !at.complete().contains(backup.id()) && (wanted.isEmpty() || !kept.isEmpty());
            ((wanted.contains(backup) || pending) && !isSuperseded(backup, at.now()) ? kept : expired).add(backup);
        }
        long keepFrom = LongStream.concat(
                        kept.stream().mapToLong(backup -> at.size().numberOf(backup.start())),
                        at.oldestNeeded().stream())
                .min()
                .orElse(0);
        return new Decision(kept, expired, Math.min(keepFrom, at.newestSegment()));
    }

    private boolean isSuperseded(BackupInfo backup, Instant now) {
        return backup.finishedAt().isBefore(supersededBefore)
                && backup.finishedAt().isBefore(now.minus(keepFor.orElse(Duration.ZERO)));
    }

    private List<BackupInfo> wantedAmong(List<BackupInfo> backups, Instant now) {
        int first = Math.max(0, backups.size() - keepBackups);
        if (keepFor.isPresent()) {
            // To recover to the very start of the period, the last backup before it is needed too.
            Instant start = now.minus(keepFor.get());
            while (first > 0 && backups.get(first).finishedAt().isAfter(start)) {
                first--;
            }
        }
        return backups.subList(first, backups.size());
    }
}
