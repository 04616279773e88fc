package org.walferry.primary.server;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.sql.SQLException;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.core.Problem;
import org.walferry.core.archive.Archive;
import org.walferry.core.backup.DifferingFiles;
import org.walferry.core.compression.DamagedFileException;
import org.walferry.core.postgres.Postmaster;
import org.walferry.core.postgres.SqlProbe;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalComparison;
import org.walferry.core.wal.WalDirectory;
import org.walferry.core.wal.WalName.History;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.primary.ship.PrimaryContext;
import org.walferry.primary.wal.PgWal;

/**
 * Notices a data directory that was rolled back without its home. The own archive and the agent's positions then
 * describe WAL that the server never wrote, and a standby that was sent it would confirm commits that it lacks. So the
 * agent starts afresh, and first sets that WAL aside.
 */
public final class RollbackCheck {
    private static final Logger LOG = LoggerFactory.getLogger(RollbackCheck.class);
    private static final String ASIDE = "rolled-back";
    private static final String FLUSHED =
            "SELECT CASE WHEN NOT pg_is_in_recovery() THEN pg_current_wal_flush_lsn() END";

    /** One would not do: two histories can write a segment without a commit alike. */
    private static final int SEGMENTS_ALIKE = 8;

    private final PrimaryContext primary;
    private final SqlProbe sql;
    private final Runnable restart;
    private final Archive archive;
    private final WalDirectory pgWal;
    private final SegmentSize size;
    private long checkedPid;
    private volatile boolean failed;

    public RollbackCheck(PrimaryContext primary, SqlProbe sql, Runnable restart) throws IOException {
        this.primary = primary;
        this.sql = sql;
        this.restart = restart;
        archive = primary.node().archive();
        pgWal = WalDirectory.of(primary.server().pgdata(), archive.facts());
        size = primary.node().segmentSize();
    }

    /** Before anything is shipped. A server that is down may have lost its disk, and then the archive is what counts. */
    public void setAsideWhatDiffers() throws IOException {
        int timeline = primary.node().roles().roster().timeline();
        if (!primary.server().takesConnections() || (timeline > 1 && !archive.has(new History(timeline)))) {
            return;
        }
        TimelineHistory history = archive.history(timeline);
        Optional<Segment> first = firstDifference(history);
        if (first.isPresent()) {
            DifferingFiles.setAsideFrom(archive, size.startOf(size.numberOf(first.get())), history, history, ASIDE);
        }
    }

    /** Shows what was set aside. False if there is nothing. */
    public boolean report() throws IOException {
        Optional<Path> place =
                archive.aside().placesStartingWith(ASIDE).stream().findFirst();
        primary.node()
                .problems()
                .set(
                        ASIDE,
                        place.map(it -> Problem.warning(
                                "primary_rolled_back",
                                "the data directory was rolled back, so the WAL that was archived here after that"
                                        + " point is set aside as " + it.resolveSibling(ASIDE + "-*"),
                                "to dismiss this, move those files away; delete them only if you need none of"
                                        + " their commits")));
        return place.isPresent();
    }

    /** Checks each run of the server once. */
    public void look() throws IOException, SQLException {
        long pid = primary.server().postmaster().map(Postmaster::pid).orElse(checkedPid);
        if (pid != checkedPid) {
            Optional<Lsn> known = primary.position().lastKnown();
            Optional<String> flushed = sql.ask(FLUSHED).filter(row -> !row.isEmpty());
            if (flushed.isPresent() && passes(known, Lsn.parse(flushed.get()))) {
                checkedPid = pid;
            }
        }
    }

    /**
     * False if the agent is being restarted, and must confirm nothing until then.
     *
     * @param known how far the agent believed WAL to be flushed, before it asked the server
     */
    boolean passes(Optional<Lsn> known, Lsn flushed) throws IOException {
        if (!failed
                && !primary.isReplaced()
                && (known.filter(flushed::isBefore).isPresent()
                        || firstDifference(primary.source().history()).isPresent())) {
            failed = true;
            LOG.warn("the data directory was rolled back: PostgreSQL is at {}, and had written other WAL", flushed);
            restart.run();
        }
        return !failed;
    }

    /** The oldest segment in the own archive that the server has not written. Empty if it is on another timeline. */
    private Optional<Segment> firstDifference(TimelineHistory history) throws IOException {
        // The archive is listed before the server's end is read, since both grow.
        long oldest = pgWal.segments().stream().mapToLong(size::numberOf).min().orElse(0);
        List<Segment> stored;
        try (Stream<Segment> segments = archive.segmentsFrom(oldest)) {
            stored = segments.filter(segment -> history.includes(segment, size))
                    .sorted(Comparator.reverseOrder())
                    .toList();
        }
        Optional<Segment> newest = pgWal.segments().stream()
                .max(Comparator.comparingInt(Segment::timeline).thenComparingLong(size::numberOf))
                .filter(segment -> segment.timeline() == history.timeline());
        if (newest.isEmpty()) {
            return Optional.empty();
        }
        long end = size.numberOf(newest.get());
        Optional<Segment> first = Optional.empty();
        int alike = 0;
        for (Segment segment : stored) {
            long number = size.numberOf(segment);
            // What PostgreSQL holds as archived was compared then.
            if (number > end || ((number == end || pgWal.isReady(segment)) && differs(segment))) {
                first = Optional.of(segment);
                alike = 0;
            } else if (++alike == SEGMENTS_ALIKE) {
                break;
            }
        }
        return first;
    }

    private boolean differs(Segment segment) throws IOException {
        Path plain = pgWal.pathOf(segment);
        try (InputStream ours = Files.newInputStream(plain);
                InputStream stored = archive.read(segment)) {
            boolean differs = WalComparison.firstDifference(ours, stored).isPresent();
            PgWal.requireNotRecycled(plain);
            return differs && archive.isSound(segment);
        } catch (NoSuchFileException | DamagedFileException e) {
            LOG.debug("{} cannot be compared", segment, e);
            return false;
        }
    }
}
