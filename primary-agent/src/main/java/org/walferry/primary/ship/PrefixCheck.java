package org.walferry.primary.ship;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.TreeMap;
import org.slf4j.LoggerFactory;
import org.walferry.core.Problem;
import org.walferry.core.archive.Archive;
import org.walferry.core.compression.DamagedFileException;
import org.walferry.core.compression.Digest;
import org.walferry.core.link.RemoteSegment;
import org.walferry.core.link.Wire;
import org.walferry.core.members.Member;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalDirectory;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.primary.wal.PgWal;
import org.walferry.proto.v1.ChainSample;
import org.walferry.proto.v1.StandbyReport;

/**
 * Finds out whether a standby's WAL is a prefix of this server's. Only content can tell: a host that came back from a
 * snapshot writes the same positions again, and rival promotions choose the same timeline.
 *
 * <p>A segment of which either end has no sound copy any more proves nothing, and is passed over.
 */
final class PrefixCheck {
    private final PrimaryContext primary;
    private final Member member;
    private final Archive archive;
    private final WalDirectory pgWal;
    private final SegmentSize size;
    private final TimelineHistory history;
    /** The last segment that the server has begun, whether or not it runs now. */
    private final long newest;

    PrefixCheck(PrimaryContext primary, Member member) throws IOException {
        this.primary = primary;
        this.member = member;
        archive = primary.node().archive();
        pgWal = WalDirectory.of(primary.server().pgdata(), archive.facts());
        size = primary.node().segmentSize();
        history = primary.source().history();
        newest = pgWal.segments().stream()
                .filter(segment -> history.includes(segment, size))
                .mapToLong(size::numberOf)
                .max()
                .orElse(Long.MAX_VALUE);
    }

    /** Empty if it is a prefix. */
    Optional<Problem> problemWith(StandbyReport report) throws IOException, InterruptedException {
        return differenceIn(report).map(difference -> problem(difference, report.getArchiveOnly()));
    }

    private Optional<String> differenceIn(StandbyReport report) throws IOException, InterruptedException {
        ChainSample sample = report.getSample();
        if (sample.getOtherHistory()) {
            return Optional.of("it is on a timeline that another promotion made");
        }
        Lsn end = new Lsn(report.getPosition().getDurableLsn());
        long last = size.numberBefore(end);
        if (last > newest) {
            return Optional.of("its WAL reaches " + end);
        }
        if (!report.hasSample() && last >= report.getFirstSegment()) {
            // A standby of an earlier release gives no digests, but lets its WAL be fetched.
            return differenceIn(last, Optional.empty());
        }
        for (var entry : new TreeMap<>(sample.getDigestsMap()).entrySet()) {
            Optional<String> difference = entry.getKey() > newest
                    ? Optional.of("it has " + history.segmentFor(entry.getKey(), size))
                    : differenceIn(entry.getKey(), Optional.of(Wire.digest(entry.getValue())));
            if (difference.isPresent()) {
                return difference;
            }
        }
        return Optional.empty();
    }

    private Optional<String> differenceIn(long number, Optional<Digest> theirs)
            throws IOException, InterruptedException {
        Segment segment = history.segmentFor(number, size);
        // The archive may hold what the server wrote before its data directory alone was rolled back.
        boolean inPgWal = pgWal.holds(segment) && (number == newest || pgWal.isReady(segment) || !archive.has(segment));
        try {
            boolean same = isSame(segment, inPgWal, theirs);
            if (!same && inPgWal) {
                PgWal.requireNotRecycled(pgWal.pathOf(segment));
            }
            return same ? Optional.empty() : Optional.of("its " + segment + " has other content");
        } catch (NoSuchFileException | DamagedFileException e) {
            LoggerFactory.getLogger(PrefixCheck.class).debug("{} cannot be compared", segment, e);
            return inPgWal && !pgWal.holds(segment) ? differenceIn(number, theirs) : Optional.empty();
        }
    }

    /** Digests that differ may do so by a rewritten record only, so then the bytes decide. */
    private boolean isSame(Segment segment, boolean inPgWal, Optional<Digest> theirs)
            throws IOException, InterruptedException {
        if (theirs.isPresent()
                && digestOf(segment, inPgWal, theirs.get().size()).equals(theirs.get())) {
            return true;
        }
        try (InputStream ours = open(segment, inPgWal)) {
            return RemoteSegment.compare(primary.node().peers(), member, segment, size, List.of(ours))
                    .map(remote -> remote.sameBytes().get(0) == remote.length())
                    .orElse(theirs.isEmpty());
        }
    }

    private Digest digestOf(Segment segment, boolean inPgWal, long length) throws IOException {
        if (!inPgWal && length == size.bytes()) {
            return archive.digest(segment);
        }
        try (InputStream content = open(segment, inPgWal)) {
            return Digest.of(content, length);
        }
    }

    private InputStream open(Segment segment, boolean inPgWal) throws IOException {
        Path plain = pgWal.pathOf(segment);
        return inPgWal ? Files.newInputStream(plain) : archive.read(segment);
    }

    /** Both ends show it, so it names them both. */
    private Problem problem(String difference, boolean archiveOnly) {
        String standby = member.name();
        String self = primary.node().name();
        return Problem.critical(
                "primary_behind_standby",
                ("%s has WAL that the primary, %s, never wrote (%s), so it gets none and confirms none; most likely the"
                                + " primary's host came back from a snapshot, its disk lost writes, or two standbys were promoted")
                        .formatted(standby, self, difference),
                "to keep %1$s's data, stop PostgreSQL and the agent on %2$s, then run `walferry %3$s` on %1$s; to keep %2$s's, run `walferry rejoin` on %1$s"
                        .formatted(standby, self, archiveOnly ? "restore --as-primary --to DIRECTORY" : "promote"));
    }
}
