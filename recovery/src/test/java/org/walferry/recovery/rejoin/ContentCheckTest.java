package org.walferry.recovery.rejoin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.core.wal.WalBuilder.FACTS;
import static org.walferry.core.wal.WalBuilder.SIZE;

import java.io.IOException;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.walferry.core.Progress;
import org.walferry.core.archive.TestArchive;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalBuilder;
import org.walferry.core.wal.WalEvent.Commit;

class ContentCheckTest {
    private static final Instant NOON = Instant.parse("2026-03-01T12:00:00Z");

    @TempDir
    Path dir;

    private final WalBuilder ours = shared();
    private final WalBuilder theirs = shared();

    @Test
    void aDifferenceIsFoundBehindSegmentsThatAreAlike() throws Exception {
        Commit own = ours.commit(8, NOON.plusSeconds(1));
        theirs.commit(8, NOON.plusSeconds(2));
        for (int segments = 0; segments < 3; segments++) {
            ours.switchSegment();
            theirs.switchSegment();
        }
        assertThat(ours.segment(8)).isEqualTo(theirs.segment(8));

        assertThat(examine(TimelineHistory.first(), 0).difference().orElseThrow())
                .isBetween(own.lsn(), own.end());
    }

    @Test
    void walThatThePrimaryNeverWroteDiffersFromItsEnd() throws Exception {
        ours.commit(8, NOON);
        ours.switchSegment();
        ours.switchSegment();

        assertThat(examine(TimelineHistory.first(), 0).difference()).contains(theirs.end());
    }

    @Test
    void whatLiesBeyondTheForkIsNoDifference() throws Exception {
        Lsn fork = theirs.end();
        theirs.fork(2).commit(8, NOON.plusSeconds(2));
        ours.commit(8, NOON.plusSeconds(1));
        ours.switchSegment();

        Parting parting = examine(forkAt(fork), 0);

        assertThat(parting.difference()).isEmpty();
        assertThat(parting.compared()).isTrue();
        assertThat(parting.at()).contains(fork);
    }

    @Test
    void walThatThePrimaryHasPrunedProvesNothing() throws Exception {
        Lsn fork = theirs.end();
        ours.switchSegment();

        Parting parting = examine(forkAt(fork), 100);

        assertThat(parting.difference()).isEmpty();
        assertThat(parting.compared()).isFalse();
    }

    /** A commit in segment 5, and one in the open segment 6. */
    private static WalBuilder shared() {
        WalBuilder wal = new WalBuilder(5);
        wal.commit(6, NOON);
        wal.switchSegment();
        wal.commit(7, NOON);
        return wal;
    }

    private static TimelineHistory forkAt(Lsn fork) {
        return new TimelineHistory(2, List.of(new TimelineHistory.Fork(1, fork, "")));
    }

    private Parting examine(TimelineHistory primarys, long keptFrom) throws IOException, InterruptedException {
        TestArchive stored = TestArchive.in(dir);
        stored.store(ours, 5, SIZE.numberBefore(ours.end()));
        return new ContentCheck(FACTS, primarys, new PlayedPrimary(theirs, keptFrom), Progress.NONE)
                .examine(OwnWal.archived(stored.archive()), TimelineHistory.first());
    }
}
