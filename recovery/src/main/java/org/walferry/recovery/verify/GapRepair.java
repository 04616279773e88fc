package org.walferry.recovery.verify;

import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.walferry.core.Clock;
import org.walferry.core.Deadline;
import org.walferry.core.Problem;
import org.walferry.core.archive.Archive;
import org.walferry.core.archive.ChainMark;
import org.walferry.core.archive.PruneMark;
import org.walferry.core.backup.BackupStore;
import org.walferry.core.wal.SegmentSize;
import org.walferry.core.wal.WalName.Segment;
import org.walferry.recovery.walindex.Holdings;
import org.walferry.recovery.walindex.Stretch;

/**
 * Closes the gap that a new seed leaves between an archive's older WAL and the start of its new chain. Once there is
 * none, a step only reads the chain's mark. One thread.
 */
public final class GapRepair {
    private static final Duration BETWEEN_ATTEMPTS = Duration.ofSeconds(30);

    private final Archive archive;
    private final SegmentSize size;
    private final Verifier.Refetcher primary;
    private final Clock clock;
    private long closedBefore;
    private Deadline nextAttempt;
    private Optional<Stretch> open = Optional.empty();

    public GapRepair(Archive archive, Verifier.Refetcher primary, Clock clock) {
        this.archive = archive;
        this.size = archive.facts().segmentSize();
        this.primary = primary;
        this.clock = clock;
        nextAttempt = clock.passed();
    }

    /** Returns what {@code status} is to show of a gap that stays. */
    public Optional<Problem> step() throws IOException {
        Optional<ChainMark> mark = ChainMark.read(archive).filter(ChainMark::seeded);
        if (mark.isPresent() && mark.get().first() != closedBefore && (nextAttempt.hasPassed() || hasShrunk())) {
            open = Optional.empty();
            for (Stretch gap : gapsBefore(mark.get())) {
                Optional<Stretch> left = fill(gap);
                open = open.or(() -> left);
            }
            closedBefore = open.isEmpty() ? mark.get().first() : 0;
            nextAttempt = open.isEmpty() ? clock.passed() : clock.after(BETWEEN_ATTEMPTS);
        }
        return open.map(this::problemOf);
    }

    /** As it does by {@code verify}. */
    private boolean hasShrunk() {
        return open.filter(gap -> archive.has(size.segment(gap.timeline(), gap.first())))
                .isPresent();
    }

    private List<Stretch> gapsBefore(ChainMark mark) throws IOException {
        List<Stretch> stored = new ArrayList<>();
        try (Stream<Segment> segments = archive.segments()) {
            segments.forEach(segment ->
                    stored.add(new Stretch(segment.timeline(), size.numberOf(segment), size.numberOf(segment))));
        }
        return new Holdings(
                        size,
                        stored,
                        new BackupStore(archive).all(),
                        PruneMark.read(archive).keptFrom(),
                        Optional.of(mark))
                .gaps(archive.history(mark.timeline())).stream()
                        .flatMap(gap -> gap.within(0, mark.first() - 1).stream())
                        .toList();
    }

    /** Returns what is left of it. */
    private Optional<Stretch> fill(Stretch gap) throws IOException {
        for (long number = gap.first(); number <= gap.last(); number++) {
            Segment segment = size.segment(gap.timeline(), number);
            if (!archive.has(segment) && number >= PruneMark.read(archive).keptFrom() && !primary.refetch(segment)) {
                return gap.within(number, gap.last());
            }
        }
        return Optional.empty();
    }

    private Problem problemOf(Stretch gap) {
        return Problem.warning(
                "archive_gap",
                "this archive lacks " + gap.describe(size)
                        + ", from before it was last seeded, so no recovery from its older backups gets past that point;"
                        + " a failover is not affected",
                "`walferry verify` fetches that WAL from any member that has it; if none does, run `walferry backup`"
                        + " until retention (keep_backups, keep_for) has removed the older backups");
    }
}
