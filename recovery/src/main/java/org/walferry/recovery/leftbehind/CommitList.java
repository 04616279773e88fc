package org.walferry.recovery.leftbehind;

import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.io.Writer;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.walferry.core.compression.DamagedFileException;
import org.walferry.core.wal.ClusterFacts;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.SegmentStream;
import org.walferry.core.wal.WalEvent;
import org.walferry.core.wal.WalEvent.Commit;
import org.walferry.core.wal.WalScanner;

/**
 * The commits beyond a fork, as {@code commits.tsv} lists them.
 *
 * @param end of the last whole record; not after the fork if there is none
 * @param prepared transactions that were prepared there, which is as much of a promise as a commit
 * @param readable false if a missing or damaged file ended the count
 */
public record CommitList(
        Lsn end,
        long commits,
        long prepared,
        @Nullable Commit first,
        @Nullable Commit last,
        boolean readable) {
    public static final String FILE = "commits.tsv";

    /** Writes the list, without syncing it. */
    public static CommitList write(Path file, ClusterFacts facts, Lsn fork, SegmentStream.Source segments)
            throws IOException {
        SegmentSize size = facts.segmentSize();
        try (Writer lines = Files.newBufferedWriter(file);
                InputStream wal = new SegmentStream(size.numberOf(fork), segments)) {
            lines.write("xid\ttime\tlsn\n");
            Tally tally = new Tally(fork, lines);
            try {
                return tally.endingAt(WalScanner.scan(facts, size.startOf(size.numberOf(fork)), wal, tally), true);
            } catch (DamagedFileException | NoSuchFileException e) {
                return tally.endingAt(tally.last == null ? fork : tally.last.end(), false);
            }
        }
    }

    /** Such as "2 commits, from TIME (xid 7) to TIME (xid 8)". */
    public String describe() {
        String range = first == null || last == null
                ? ""
                : ", from %s (xid %d) to %s (xid %d)".formatted(first.time(), first.xid(), last.time(), last.xid());
        String more = prepared == 0 ? "" : ", and " + count(prepared, "prepared transaction");
        return count(commits, "commit") + range + more;
    }

    private static String count(long number, String noun) {
        return number + " " + noun + (number == 1 ? "" : "s");
    }

    private static final class Tally implements Consumer<WalEvent> {
        private final Lsn fork;
        private final Writer lines;
        private long commits;
        private long prepared;
        private @Nullable Commit first;
        private @Nullable Commit last;

        Tally(Lsn fork, Writer lines) {
            this.fork = fork;
            this.lines = lines;
        }

        @Override
        public void accept(WalEvent event) {
            if (!event.end().isAfter(fork)) {
                return;
            }
            prepared += event instanceof WalEvent.Prepare ? 1 : 0;
            if (event instanceof Commit commit) {
                commits++;
                first = first == null ? commit : first;
                last = commit;
                try {
                    lines.write(commit.xid() + "\t" + commit.time() + "\t" + commit.lsn() + "\n");
                } catch (IOException e) {
                    throw new UncheckedIOException(e);
                }
            }
        }

        CommitList endingAt(Lsn end, boolean readable) {
            return new CommitList(end, commits, prepared, first, last, readable);
        }
    }
}
