package org.walferry.recovery.rejoin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.core.wal.WalBuilder.SIZE;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.walferry.core.Progress;
import org.walferry.core.archive.ChainMark;
import org.walferry.core.archive.TestArchive;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalBuilder;
import org.walferry.recovery.verify.Verifier;

/** The primary died with segment 7 stored and 6 still on its way, and timeline 2 begins where 6 would have. */
class AbandonedTimelineTest {
    @TempDir
    Path dir;

    private TestArchive stored;

    @BeforeEach
    void leaveAHole() throws IOException {
        stored = TestArchive.in(dir.resolve("archive"));
        stored.storeIdle(1, 5, 5);
        stored.storeIdle(1, 7, 7);
    }

    @Test
    void verifyReportsTheHoleWhileNothingIsDoneAboutIt() throws IOException {
        assertThat(Verifier.verify(stored.archive(), name -> false, Progress.NONE)
                        .faults())
                .isNotEmpty();
    }

    @Test
    void theOldPrimaryClosesTheHoleWhenItRejoins() throws IOException {
        Path status = Files.createDirectories(dir.resolve("data/pg_wal/archive_status"));
        for (long number = 6; number <= 8; number++) {
            WalBuilder wal = new WalBuilder(number);
            wal.switchSegment();
            Files.write(status.resolveSibling(SIZE.segment(1, number).text()), wal.segment(number));
            Files.createFile(status.resolve(SIZE.segment(1, number) + ".ready"));
        }

        new OwnWal(stored.archive(), dir.resolve("data")).closeHoles(SIZE.startOf(6), TimelineHistory.first());

        assertThat(stored.segments()).containsExactly("1/5", "1/6", "1/7");
        assertThat(Verifier.verify(stored.archive(), name -> false, Progress.NONE)
                        .faults())
                .isEmpty();
    }

    @Test
    void aNodeThatCannotCloseItSetsAsideWhatLiesBeyondIt() throws IOException {

        OwnWal.setAsideBeyondHole(stored.archive(), stored.fork(2, 1, SIZE.startOf(6)));

        assertThat(stored.segments()).containsExactly("1/5");
        assertThat(dir.resolve("archive/aside")).isDirectoryContaining("glob:**/beyond-hole-*7.zst");
    }

    @Test
    void whatThePrimaryCanStillJoinUpStays() throws IOException {
        new ChainMark(1, 5, 6, true).write(stored.archive());

        OwnWal.setAsideBeyondHole(stored.archive(), stored.fork(2, 1, SIZE.startOf(9)));

        assertThat(stored.segments()).containsExactly("1/5", "1/7");
    }

    @Test
    void aChainThatCannotBeReadLeavesEverythingInPlace() throws IOException {
        TimelineHistory primarys = stored.fork(2, 1, SIZE.startOf(6));
        Files.writeString(dir.resolve("archive/chain.json"), "{");
        OwnWal.setAsideBeyondHole(stored.archive(), primarys);

        assertThat(stored.segments()).containsExactly("1/5", "1/7");
    }

    @Test
    void aLossAmongAcknowledgedSegmentsIsLeftForVerifyToReport() throws IOException {
        new ChainMark(1, 5, 8, true).write(stored.archive());

        OwnWal.setAsideBeyondHole(stored.archive(), stored.fork(2, 1, SIZE.startOf(6)));

        assertThat(stored.segments()).containsExactly("1/5", "1/7");
    }

    @Test
    void anArchiveThatBeginsAfterTheForkHasNoHole() throws IOException {
        stored.archive().delete(SIZE.segment(1, 5));

        OwnWal.setAsideBeyondHole(stored.archive(), stored.fork(2, 1, SIZE.startOf(6)));

        assertThat(stored.segments()).containsExactly("1/7");
    }
}
