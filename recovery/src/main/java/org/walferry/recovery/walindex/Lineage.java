package org.walferry.recovery.walindex;

import java.io.IOException;
import java.nio.file.NoSuchFileException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Deque;
import java.util.List;
import java.util.SortedSet;
import java.util.TreeSet;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.core.Failure;
import org.walferry.core.archive.ArchiveStore;
import org.walferry.core.backup.BackupInfo;
import org.walferry.core.compression.DamagedFileException;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.TimelineHistory.Fork;
import org.walferry.core.wal.WalName;
import org.walferry.core.wal.WalName.History;

/** How timelines descend from each other, and which backups and segments lie on a timeline's line. */
public final class Lineage {
    private static final Logger LOG = LoggerFactory.getLogger(Lineage.class);

    private Lineage() {}

    /** Whether a recovery from this backup can follow that history: it must not leave before the backup ended. */
    public static boolean leadsTo(BackupInfo backup, TimelineHistory history) {
        return history.contains(backup.timeline())
                && history.forks().stream()
                        .noneMatch(fork ->
                                fork.parent() >= backup.timeline() && fork.at().isBefore(backup.stop()));
    }

    /**
     * The stored histories and those of {@code timelines}, ascending. A timeline whose file is absent or damaged gets
     * one without ancestors, so that it hides no other; {@code verify} names the file.
     */
    public static List<TimelineHistory> histories(ArchiveStore archive, Collection<Integer> timelines)
            throws IOException {
        SortedSet<Integer> known = new TreeSet<>(timelines);
        for (WalName name : archive.others()) {
            if (name instanceof History file) {
                known.add(file.timeline());
            }
        }
        List<TimelineHistory> histories = new ArrayList<>();
        for (int timeline : known) {
            try {
                histories.add(archive.history(timeline));
            } catch (NoSuchFileException | DamagedFileException | Failure e) {
                LOG.debug("the ancestors of timeline {} are unknown", timeline, e);
                histories.add(new TimelineHistory(timeline, List.of()));
            }
        }
        return histories;
    }

    /** Which timeline's files hold each segment of a history, in order. The last leg has no end. */
    static List<Stretch> legs(TimelineHistory history, SegmentSize size) {
        Deque<Stretch> legs = new ArrayDeque<>();
        int timeline = history.timeline();
        long last = size.numberOf(new Lsn(-1));
        for (int i = history.forks().size() - 1; i >= 0; i--) {
            Fork fork = history.forks().get(i);
            long first = size.numberOf(fork.at());
            if (first <= last) {
                legs.addFirst(new Stretch(timeline, first, last));
                last = first - 1;
            }
            timeline = fork.parent();
        }
        legs.addFirst(new Stretch(timeline, 0, last));
        return List.copyOf(legs);
    }
}
