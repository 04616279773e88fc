package org.walferry.core.archive;

import java.io.IOException;
import java.nio.file.Path;
import java.util.Optional;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalName.Segment;

/** The stored WAL of the {@code old} history that lies beyond where the {@code newer} one forks from it. */
public record AbandonedTimeline(Archive archive, TimelineHistory old, TimelineHistory newer) {
    /**
     * Several files are compressed and sent at once, so some may lie beyond a hole that nobody will fill now. A tail closes no
     * hole, since it is never sealed either. Returns where each file is now.
     *
     * @param unbrokenBefore one that is missing before this segment is a loss to report, or was never meant to be there
     */
    public SortedMap<Segment, Path> setAsideBeyondHole(long unbrokenBefore) throws IOException {
        SegmentSize size = archive.facts().segmentSize();
        SortedMap<Segment, Path> places = new TreeMap<>();
        Optional<Lsn> fork = old.partingFrom(newer);
        if (fork.isEmpty()) {
            return places;
        }
        long hole = Math.max(size.numberOf(fork.get()), unbrokenBefore);
        while (archive.has(old.segmentFor(hole, size))) {
            hole++;
        }
        try (Stream<Segment> later = archive.segmentsFrom(hole)) {
            for (Segment segment : later.toList()) {
                if (old.includes(segment, size) && !newer.includes(segment, size)) {
                    places.put(segment, archive.setAside(segment, "beyond-hole"));
                }
            }
        }
        return places;
    }
}
