package org.walferry.recovery.plan;

import java.io.IOException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Failure;
import org.walferry.core.Progress;
import org.walferry.core.archive.Archive;
import org.walferry.core.backup.BackupInfo;
import org.walferry.core.backup.BackupStore;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalEvent.Commit;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.recovery.plan.RestorePlan.Stop;
import org.walferry.recovery.target.Target;
import org.walferry.recovery.walindex.Inventory;
import org.walferry.recovery.walindex.Lineage;
import org.walferry.recovery.walindex.WalIndex;

/** Picks the newest backup from which a goal can be reached, or says what can be reached instead. */
public final class Planner {
    private final Archive archive;
    private final RecoveryGoal goal;
    private final WalIndex index;
    private final List<TimelineHistory> histories;

    private Planner(Archive archive, RecoveryGoal goal, Progress progress) throws IOException {
        this.archive = archive;
        this.goal = goal;
        index = WalIndex.open(archive, progress);
        histories = index.histories();
    }

    /** Copies nothing. The caller holds a pin on the archive for as long as it relies on the plan. */
    public static RestorePlan plan(Archive archive, RecoveryGoal goal, Progress progress) throws IOException {
        return new Planner(archive, goal, progress).plan();
    }

    /** Lets {@code list} see as far as a restore does: into the tail, and the partial segments at a fork. */
    public static Inventory.Follower follower(Archive archive) {
        return (index, history, backup, indexed) -> {
            WalPieces pieces = new WalPieces(archive, history, index.histories(), null);
            ReachableWal wal = new ReachableWal(pieces, indexed, backup.start());
            return new Inventory.Reach(wal.end(), wal.lastCommitBefore(wal.end()), wal.newestRestorePoints());
        };
    }

    private RestorePlan plan() throws IOException {
        List<String> ranges = new ArrayList<>();
        for (BackupInfo backup : candidatesNewestFirst()) {
            TimelineHistory history = historyFor(backup);
            WalPieces pieces = new WalPieces(archive, history, histories, goal.walFrom());
            ReachableWal wal = new ReachableWal(pieces, index.chain(history, backup.start()), backup.start());
            Optional<Stop> stop = stopFor(goal.target(), backup, wal);
            Optional<RestorePlan> plan = stop.isPresent() ? planTo(stop.get(), backup, wal) : Optional.empty();
            if (plan.isPresent()) {
                return plan.get();
            }
            ranges.add(0, rangeOf(backup, wal));
        }
        Target target = goal.target();
        throw new Failure(
                "cannot reach %s; nothing was copied. What can be reached:\n  %s"
                        .formatted(target == null ? "the end of the WAL" : target, String.join("\n  ", ranges)),
                target == null
                        ? "`walferry verify` fetches WAL again where a member has it; else add it with --wal-from, or name a target before the gap"
                        : "name a target in that range, another --timeline (see `walferry list`), or no target for all the stored WAL");
    }

    /** Empty if a drop that is under way at the stop began before this backup ended. */
    private Optional<RestorePlan> planTo(Stop named, BackupInfo backup, ReachableWal wal) throws IOException {
        Target asked = goal.target();
        Landmarks landmarks = Landmarks.before(named.at(), wal);
        Optional<EarlyStop> early = asked != null && asked.kind() == Target.Kind.IMMEDIATE
                ? Optional.empty()
                : EarlyStop.find(asked, named.at(), backup.stop(), landmarks, wal);
        Stop stop = early.map(it ->
                        new Stop(it.target(), it.at(), wal.pieces().history().timelineAt(it.at())))
                .orElse(named);
        return stop.at().isBefore(backup.stop())
                ? Optional.empty()
                : Optional.of(new RestorePlan(
                        backup, wal, stop, asked, early.orElse(null), landmarks.limitsBefore(stop.at())));
    }

    private List<BackupInfo> candidatesNewestFirst() throws IOException {
        List<BackupInfo> backups = new ArrayList<>(new BackupStore(archive).all());
        if (backups.isEmpty()) {
            throw new Failure(
                    "the archive " + archive.location() + " holds no base backup",
                    "restore on a member that has one (a primary's backups go to its standbys); `walferry list` shows them");
        }
        String id = goal.backupId();
        if (id != null) {
            List<String> ids = backups.stream().map(BackupInfo::id).toList();
            backups.removeIf(backup -> !backup.id().equals(id));
            if (backups.isEmpty()) {
                throw new Failure("there is no backup called " + id, "choose one of " + String.join(", ", ids));
            }
        }
        int timeline = historyFor(backups.get(0)).timeline();
        backups.removeIf(backup -> !Lineage.leadsTo(backup, historyFor(backup)));
        if (backups.isEmpty()) {
            throw new Failure(
                    (id == null ? "no backup leads" : "the backup " + id + " does not lead") + " to timeline "
                            + timeline,
                    "use `--timeline current` to stay on the backup's own timeline; `walferry list` draws them all");
        }
        Collections.reverse(backups);
        return backups;
    }

    private TimelineHistory historyFor(BackupInfo backup) {
        Target target = goal.target();
        boolean staysOnItsOwn = goal.timeline() == RecoveryGoal.CURRENT
                || (goal.timeline() == RecoveryGoal.LATEST
                        && goal.backupId() != null
                        && target != null
                        && target.kind() == Target.Kind.IMMEDIATE);
        int newest =
                histories.stream().mapToInt(TimelineHistory::timeline).max().orElse(1);
        int wanted = staysOnItsOwn
                ? backup.timeline()
                : goal.timeline() == RecoveryGoal.LATEST ? Math.max(newest, backup.timeline()) : goal.timeline();
        if (wanted == 1) {
            return TimelineHistory.first();
        }
        return histories.stream()
                .filter(history -> history.timeline() == wanted)
                .findFirst()
                .orElseThrow(() -> new Failure(
                        "the archive does not know timeline " + wanted, "`walferry list` draws those that it knows"));
    }

    private Optional<Stop> stopFor(@Nullable Target target, BackupInfo backup, ReachableWal wal) throws IOException {
        if (!isConsistent(backup, wal)) {
            return Optional.empty();
        }
        if (target == null) {
            return wal.gap().isPresent() ? Optional.empty() : Optional.of(endOf(backup, wal));
        }
        Optional<Stop> stop = switch (target.kind()) {
            case IMMEDIATE ->
                Optional.of(new Stop(
                        backup.kind() == BackupInfo.Kind.COLD ? null : target, backup.stop(), backup.timeline()));
            case TIME -> atTime(target, backup, wal);
            case XID, NAME -> atEvent(target, wal);
            case LSN -> atLsn(target, backup, wal);
        };
        return stop.filter(it -> !it.at().isBefore(backup.stop()));
    }

    private Optional<Stop> atTime(Target target, BackupInfo backup, ReachableWal wal) throws IOException {
        Instant time = target.asTime();
        if (time.isBefore(backup.finishedAt())) {
            return Optional.empty();
        }
        Optional<Stop> beforeNextCommit = atEvent(target, wal);
        if (beforeNextCommit.isPresent()) {
            return beforeNextCommit;
        }
        // No later commit is stored. That is the answer only if the WAL is known to cover this time.
        return time.isAfter(coveredUntil(backup, wal)) ? Optional.empty() : Optional.of(endOf(backup, wal));
    }

    private Optional<Stop> atLsn(Target target, BackupInfo backup, ReachableWal wal) throws IOException {
        Lsn lsn = target.asLsn();
        if (lsn.isBefore(backup.stop()) || lsn.isAfter(wal.end())) {
            return Optional.empty();
        }
        // PostgreSQL stops at the first record that starts at or after the position, so there must be one.
        if (!hasRecordFrom(lsn, wal.end(), wal)) {
            return Optional.of(endOf(backup, wal));
        }
        TimelineHistory history = wal.pieces().history();
        int owner = history.timelineAt(lsn);
        Optional<Lsn> fork = history.endOf(owner).filter(it -> !it.isAfter(wal.end()));
        if (fork.isPresent() && !hasRecordFrom(lsn, fork.get(), wal)) {
            owner = history.timelineAt(fork.get());
        }
        return Optional.of(new Stop(target, wal.stopAt(target), owner));
    }

    private static boolean hasRecordFrom(Lsn lsn, Lsn end, ReachableWal wal) throws IOException {
        return !lsn.isAfter(wal.justBeforeRecordEndingAt(end))
                || wal.lastCommitBefore(end)
                        .filter(commit -> !commit.lsn().isBefore(lsn))
                        .isPresent();
    }

    private static Optional<Stop> atEvent(Target target, ReachableWal wal) throws IOException {
        TimelineHistory history = wal.pieces().history();
        return wal.eventFor(target)
                .map(event -> new Stop(target, ReachableWal.stopAt(event, target), history.timelineAt(event.lsn())));
    }

    private static Stop endOf(BackupInfo backup, ReachableWal wal) throws IOException {
        Lsn lastRecord = wal.end().isAfter(backup.start()) ? wal.justBeforeRecordEndingAt(wal.end()) : backup.start();
        if (!lastRecord.isAfter(backup.start())) {
            // A cold backup, and nothing after its own checkpoint.
            return new Stop(null, backup.stop(), backup.timeline());
        }
        return new Stop(
                Target.lsn(lastRecord, true),
                wal.end(),
                wal.pieces().history().timelineAt(wal.end().plus(-1)));
    }

    private static boolean isConsistent(BackupInfo backup, ReachableWal wal) {
        return backup.kind() == BackupInfo.Kind.COLD || !wal.end().isBefore(backup.stop());
    }

    /** The last moment of which the WAL is known to hold every commit. */
    private Instant coveredUntil(BackupInfo backup, ReachableWal wal) throws IOException {
        Instant covered = wal.lastCommitBefore(wal.end()).map(Commit::time).orElse(backup.finishedAt());
        for (BackupInfo other : new BackupStore(archive).all()) {
            boolean onTheWay = Lineage.leadsTo(other, wal.pieces().history())
                    && (other.equals(backup) || !wal.end().isBefore(other.stop()));
            if (onTheWay
                    && other.kind() != BackupInfo.Kind.COLD_STANDBY
                    && other.finishedAt().isAfter(covered)) {
                covered = other.finishedAt();
            }
        }
        return covered;
    }

    private String rangeOf(BackupInfo backup, ReachableWal wal) throws IOException {
        Optional<Segment> gap = wal.gap();
        String fault = gap.map(it -> it + (archive.has(it) ? " is damaged" : " is missing or damaged"))
                .orElse("");
        if (!isConsistent(backup, wal)) {
            return "nothing from the backup %s: %s"
                    .formatted(backup.id(), gap.isPresent() ? fault : "its WAL is not stored yet");
        }
        return "%s (LSN %s) to %s (LSN %s), from the backup %s on timeline %d%s"
                .formatted(
                        Target.format(backup.finishedAt()),
                        backup.stop(),
                        Target.format(coveredUntil(backup, wal)),
                        Lsn.max(backup.stop(), wal.end()),
                        backup.id(),
                        wal.pieces().history().timeline(),
                        gap.isPresent() ? ", where there is a gap: " + fault : "");
    }
}
