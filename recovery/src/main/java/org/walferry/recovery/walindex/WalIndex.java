package org.walferry.recovery.walindex;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.walferry.core.Progress;
import org.walferry.core.archive.Archive;
import org.walferry.core.archive.ChainMark;
import org.walferry.core.archive.PruneMark;
import org.walferry.core.backup.BackupStore;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.recovery.walindex.Summary.State;

/** The archive's WAL as it was when this was opened. Needs no agent. One thread. */
public final class WalIndex {
    private final Archive archive;
    private final Indexer indexer;
    private final List<Summary> runs;
    private final Holdings holdings;

    private WalIndex(Archive archive, Progress progress) throws IOException {
        this.archive = archive;
        // A live agent moves its mark after storing, and a prune moves its own before deleting. Read in this order,
        // neither shows as a loss.
        Optional<ChainMark> acknowledged = ChainMark.read(archive);
        indexer = new Indexer(archive);
        runs = indexer.runs(progress);
        holdings = new Holdings(
                archive.facts().segmentSize(),
                runs.stream()
                        .filter(run -> run.state() != State.DAMAGED)
                        .map(Summary::stretch)
                        .toList(),
                new BackupStore(archive).all(),
                PruneMark.read(archive).keptFrom(),
                acknowledged);
    }

    /** Indexes whatever is not indexed yet. */
    public static WalIndex open(Archive archive, Progress progress) throws IOException {
        return new WalIndex(archive, progress);
    }

    /** Every timeline that has a history file, a segment or a backup here, ascending. */
    public List<TimelineHistory> histories() {
        NavigableMap<Integer, TimelineHistory> all = new TreeMap<>();
        holdings.backups()
                .forEach(backup -> all.put(backup.timeline(), new TimelineHistory(backup.timeline(), List.of())));
        indexer.histories().forEach(history -> all.put(history.timeline(), history));
        return List.copyOf(all.values());
    }

    /** The stored WAL that follows {@code from} on a history without a break. */
    public Chain chain(TimelineHistory history, Lsn from) {
        SegmentSize size = holdings.size();
        List<Chain.Link> links = new ArrayList<>();
        long next = size.numberOf(from);
        boolean broken = false;
        for (Stretch leg : Lineage.legs(history, size)) {
            for (Summary run : runs) {
                Stretch part = run.stretch().sharedWith(leg).orElse(null);
                if (part == null || part.last() < next) {
                    continue;
                }
                broken |= part.first() > next || run.state() == State.DAMAGED;
                if (!broken) {
                    links.add(new Chain.Link(run, new Stretch(part.timeline(), next, part.last())));
                    next = part.last() + 1;
                }
            }
        }
        long end = next;
        broken |= holdings.gaps(history).stream().anyMatch(gap -> gap.last() >= end);
        return new Chain(archive, indexer, history, from, links, broken);
    }

    /** The missing segments on all timelines, and those that were found damaged. */
    public List<Stretch> gaps() {
        Stream<Stretch> damaged =
                runs.stream().filter(run -> run.state() == State.DAMAGED).map(Summary::stretch);
        return Stretch.merge(
                Stream.concat(holdings.gaps(histories()).stream(), damaged).toList());
    }

    List<Summary> runsOn(int timeline) {
        return runs.stream().filter(run -> run.stretch().timeline() == timeline).toList();
    }
}
