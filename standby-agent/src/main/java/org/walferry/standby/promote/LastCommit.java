package org.walferry.standby.promote;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.util.Optional;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.core.archive.Archive;
import org.walferry.core.wal.EventSearch;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.SegmentStream;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalDirectory;
import org.walferry.core.wal.WalEvent.Commit;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.core.wal.WalScanner;

/**
 * Finds the last commit that a promotion kept. It reads back from the fork and not through the archive's index, which
 * may be far behind, and knows nothing of the new timeline's first segment.
 */
final class LastCommit {
    private static final Logger LOG = LoggerFactory.getLogger(LastCommit.class);

    /** An idle server's last commit may lie many segments before the end. */
    private static final long LOOK_BACK_BYTES = 256L << 20;

    private final Archive archive;
    private final WalDirectory pgWal;

    LastCommit(Archive archive, WalDirectory pgWal) {
        this.archive = archive;
        this.pgWal = pgWal;
    }

    Optional<Commit> before(Lsn fork, TimelineHistory history) {
        SegmentSize size = archive.facts().segmentSize();
        long last = size.numberOf(fork);
        EventSearch<Commit> search =
                EventSearch.lastCommit(commit -> !commit.end().isAfter(fork));
        for (long number = last;
                search.found().isEmpty() && number > 0 && (last - number - 1) * size.bytes() < LOOK_BACK_BYTES;
                number--) {
            // A commit that starts in this segment may end in a later one.
            try (InputStream wal = new SegmentStream(
                    number,
                    onward -> onward > last ? Optional.empty() : Optional.of(open(history.segmentFor(onward, size))))) {
                WalScanner.scanFirstSegment(archive.facts(), size.startOf(number), wal, search);
            } catch (IOException e) {
                LOG.debug("the search for the last commit ends here", e);
                break;
            }
        }
        return search.found();
    }

    private InputStream open(Segment segment) throws IOException {
        return archive.has(segment) ? archive.read(segment) : Files.newInputStream(pgWal.pathOf(segment));
    }
}
