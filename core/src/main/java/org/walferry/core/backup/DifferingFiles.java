package org.walferry.core.backup;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.function.IntPredicate;
import java.util.stream.Stream;
import org.walferry.core.archive.Archive;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalName;
import org.walferry.core.wal.WalName.Segment;

/**
 * Sets aside the stored files whose names and positions mean something else on the primary. Such a segment would be in
 * the way of the primary's, and a recovery from such a backup would mix two histories.
 */
public final class DifferingFiles {
    private DifferingFiles() {}

    /** All that this history has from the difference on, with the history files that the primary has no use for. */
    public static void setAsideFrom(
            Archive archive, Lsn difference, TimelineHistory own, TimelineHistory primarys, String why)
            throws IOException {
        int first = own.timelineAt(difference);
        IntPredicate affected = timeline -> timeline >= first && own.contains(timeline);
        setAside(archive, affected, difference, why);
        for (int timeline = own.timeline(); timeline > first; timeline--) {
            WalName file = new WalName.History(timeline);
            if (own.contains(timeline) && !primarys.contains(timeline) && archive.has(file)) {
                archive.setAside(file, why);
            }
        }
    }

    public static void setAsideTimeline(Archive archive, int timeline) throws IOException {
        setAside(archive, other -> other == timeline, Lsn.ZERO, "other-timeline");
        archive.setAside(new WalName.History(timeline), "other-timeline");
    }

    /** Segments go last, and the newest first, so that after a kill what is left still shows the difference. */
    private static void setAside(Archive archive, IntPredicate timelines, Lsn from, String why) throws IOException {
        SegmentSize size = archive.facts().segmentSize();
        for (BackupInfo backup : new BackupStore(archive).all()) {
            if (timelines.test(backup.timeline()) && backup.stop().isAfter(from)) {
                archive.setBackupAside(backup.id(), why);
            }
        }
        List<WalName> names = new ArrayList<>(archive.others());
        try (Stream<Segment> segments = archive.segmentsFrom(size.numberOf(from))) {
            segments.sorted(Comparator.reverseOrder()).forEach(names::add);
        }
        for (WalName name : names) {
            Segment segment = name instanceof WalName.Partial partial
                    ? partial.segment()
                    : name instanceof WalName.BackupLabel label
                            ? label.segment()
                            : name instanceof Segment whole ? whole : null;
            if (segment != null
                    && timelines.test(segment.timeline())
                    && size.numberOf(segment) >= size.numberOf(from)) {
                archive.setAside(name, why);
            }
        }
    }
}
