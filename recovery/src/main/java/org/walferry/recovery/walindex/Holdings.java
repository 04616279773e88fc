package org.walferry.recovery.walindex;

import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.walferry.core.archive.ChainMark;
import org.walferry.core.backup.BackupInfo;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.TimelineHistory;

/**
 * What an archive holds, beside what it is known to have held. Finds the gaps.
 *
 * @param stored the sound segments
 * @param keptFrom below this number segments were pruned, and only a backup can miss them
 * @param acknowledged a standby's mark, which shows the loss of even the newest file
 */
public record Holdings(
        SegmentSize size,
        List<Stretch> stored,
        List<BackupInfo> backups,
        long keptFrom,
        Optional<ChainMark> acknowledged) {

    public Holdings {
        stored = Stretch.merge(stored);
    }

    /** The segments that are missing on any of these histories, each once. */
    public List<Stretch> gaps(List<TimelineHistory> histories) {
        return Stretch.merge(
                histories.stream().flatMap(history -> gaps(history).stream()).toList());
    }

    /** The segments that are missing between the first and the last that belong on this history, in order. */
    public List<Stretch> gaps(TimelineHistory history) {
        List<Stretch> legs = Lineage.legs(history, size);
        List<Stretch> present = legs.stream()
                .flatMap(leg -> stored.stream().flatMap(stretch -> stretch.sharedWith(leg).stream()))
                .toList();
        List<Stretch> expected = expected(history, present);
        long first = expected.stream().mapToLong(Stretch::first).min().orElse(0);
        long last = expected.stream().mapToLong(Stretch::last).max().orElse(-1);

        List<Stretch> gaps = new ArrayList<>();
        long next = first;
        for (Stretch stretch : present) {
            addGap(gaps, legs, next, Math.min(last, stretch.first() - 1));
            next = Math.max(next, stretch.last() + 1);
        }
        addGap(gaps, legs, next, last);
        return gaps;
    }

    /** The segments without which a backup cannot become consistent; none for a cold one, which holds its own. */
    public Optional<Stretch> neededBy(BackupInfo backup) {
        return backup.kind() == BackupInfo.Kind.COLD
                ? Optional.empty()
                : Optional.of(new Stretch(
                        backup.timeline(), size.numberOf(backup.start()), size.numberBefore(backup.stop())));
    }

    private List<Stretch> expected(TimelineHistory history, List<Stretch> present) {
        List<Stretch> once = new ArrayList<>(present);
        acknowledged
                .filter(mark -> mark.timeline() == history.timeline())
                .ifPresent(mark -> once.add(new Stretch(mark.timeline(), mark.first(), mark.next() - 1)));
        List<Stretch> expected = new ArrayList<>();
        once.forEach(stretch -> stretch.within(keptFrom, Long.MAX_VALUE).ifPresent(expected::add));
        for (BackupInfo backup : backups) {
            if (Lineage.leadsTo(backup, history)) {
                // A cold backup needs nothing, but a chain that goes on from it has to start there.
                long start = size.numberOf(backup.start());
                expected.add(neededBy(backup).orElse(new Stretch(backup.timeline(), start, -1)));
            }
        }
        return expected;
    }

    private static void addGap(List<Stretch> gaps, List<Stretch> legs, long from, long to) {
        legs.forEach(leg -> leg.within(from, to).ifPresent(gaps::add));
    }
}
