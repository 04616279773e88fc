package org.walferry.recovery.walindex;

import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.core.wal.WalBuilder.SIZE;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.time.Instant;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.IntRange;
import net.jqwik.api.constraints.Size;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.walferry.core.Progress;
import org.walferry.core.archive.ChainMark;
import org.walferry.core.archive.SegmentFolder;
import org.walferry.core.archive.TestArchive;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.TimelineHistory.Fork;
import org.walferry.core.wal.WalBuilder;
import org.walferry.core.wal.WalEvent.Abort;
import org.walferry.core.wal.WalEvent.Commit;
import org.walferry.core.wal.WalEvent.RestorePoint;

class WalIndexTest {
    private static final Instant NOON = Instant.parse("2026-03-01T12:00:00Z");
    private static final TimelineHistory FIRST = TimelineHistory.first();

    // With 1 MB segments a folder ends at 4095, so this WAL spans two.
    private static final long START = 4094;

    private final WalBuilder wal = new WalBuilder(START);
    private TestArchive stored;

    @BeforeEach
    void open(@TempDir Path dir) throws IOException {
        stored = TestArchive.in(dir);
    }

    @Test
    void findsEachKindOfTarget() throws IOException {
        Commit first = wal.commit(10, at(1));
        RestorePoint point = wal.restorePoint("before", at(2));
        wal.switchSegment();
        Abort abort = wal.abort(12, at(3));
        wal.restorePoint("before", at(4));
        wal.switchSegment();
        Commit last = wal.commit(11, at(5));
        wal.switchSegment();
        stored.store(wal, START, START + 2);

        Chain chain = chain(FIRST);

        assertThat(chain.stopForTime(at(3), false)).contains(abort);
        assertThat(chain.stopForTime(at(3), true)).contains(last);
        assertThat(chain.stopForTime(at(5), true)).isEmpty();
        assertThat(chain.outcomeOf((3L << 32) + 11)).contains(last);
        assertThat(chain.outcomeOf(13)).isEmpty();
        assertThat(chain.restorePoint("before")).contains(point);
        assertThat(chain.lastCommitBefore(last.lsn())).contains(first);
        assertThat(chain.lastCommitBefore(first.lsn())).isEmpty();
        assertThat(chain.lastCommit()).contains(last);
        assertThat(chain.end()).isEqualTo(wal.end());
        assertThat(chain.gap()).isEmpty();
        assertThat(index().chain(FIRST, first.end()).outcomeOf(10)).isEmpty();
    }

    @Test
    void aCommitCountsOnceTheSegmentWithItsEndIsStored() throws IOException {
        wal.switchSegment();
        wal.fillSegmentBut(16);
        Commit cut = wal.commit(10, at(1));
        stored.store(wal, START, START + 1);
        age();
        assertThat(chain(FIRST).lastCommit()).isEmpty();

        stored.store(wal, START + 2, START + 2);

        assertThat(chain(FIRST).lastCommit()).contains(cut);
    }

    @Test
    void eachTimelineHasItsOwnTransactionOfOneXid() throws IOException {
        wal.fillSegmentBut(16);
        Commit shared = wal.commit(10, at(1));
        TimelineHistory second = stored.fork(2, 1, wal.end());
        WalBuilder branch = wal.fork(2);
        Commit onFirst = wal.commit(11, at(2));
        Commit onSecond = branch.commit(11, at(9));
        stored.store(wal, START, START);
        stored.store(branch, START + 1, START + 1);

        assertThat(chain(second).outcomeOf(10)).contains(shared);
        assertThat(chain(second).outcomeOf(11)).contains(onSecond);
        assertThat(chain(FIRST).lastCommit())
                .as("its end is only in the branch's file")
                .isEmpty();

        stored.store(wal, START + 1, START + 1);

        assertThat(chain(FIRST).outcomeOf(11)).contains(onFirst);
        assertThat(chain(second).lastCommitBefore(onSecond.lsn())).contains(shared);
    }

    @Test
    void aChainEndsAtAHoleAtDamageAndAtALostNewestFile() throws IOException {
        stored.storeIdle(1, START, START + 4);
        new ChainMark(1, START, START + 5, true).write(stored.archive());
        assertThat(chain(FIRST).gap()).isEmpty();

        Files.delete(stored.pathOf(1, START + 4));
        assertThat(chain(FIRST).gap()).contains(SIZE.segment(1, START + 4));
        Files.write(stored.pathOf(1, START + 3), new byte[0]);
        assertThat(chain(FIRST).gap()).contains(SIZE.segment(1, START + 3));
        Files.delete(stored.pathOf(1, START + 1));
        assertThat(chain(FIRST).gap()).contains(SIZE.segment(1, START + 1));
        assertThat(index().gaps())
                .containsExactly(new Stretch(1, START + 1, START + 1), new Stretch(1, START + 3, START + 4));
    }

    @Test
    void aSettledFolderIsAnsweredFromTheOverviewAlone() throws IOException {
        Commit commit = wal.commit(10, at(1));
        stored.store(wal, START, START);
        stored.backup("b", 1, START, NOON);
        age();
        new Indexer(stored.archive()).catchUp();

        Files.write(stored.pathOf(1, START), new byte[0]);

        assertThat(chain(FIRST).lastCommit()).contains(commit);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {"", "{}", "{\"format\":1,\"entries\":{\"0000000100000000\":{\"summaries\":[{}]}}}", "\0\0\0"})
    void aDamagedIndexIsRebuilt(String content) throws IOException {
        Commit commit = wal.commit(10, at(1));
        stored.store(wal, START, START);
        age();
        chain(FIRST);

        try (Stream<Path> files = Files.list(stored.dir().resolve("index"))) {
            for (Path file : files.toList()) {
                Files.writeString(file, content);
            }
        }

        assertThat(chain(FIRST).outcomeOf(10)).contains(commit);
    }

    @Test
    void worksWhereTheIndexCannotBeSaved() throws IOException {
        Files.createFile(stored.dir().resolve("index"));
        Commit commit = wal.commit(10, at(1));
        stored.store(wal, START, START);

        assertThat(chain(FIRST).outcomeOf(10)).contains(commit);
    }

    @Test
    void theInventoryGivesASpanOnEitherSideOfAGapAndOneOnTheBranch() throws IOException {
        wal.filler(100);
        wal.restorePoint("shared", at(1));
        Commit beforeFork = wal.commit(10, at(2));
        stored.fork(2, 1, wal.end());
        WalBuilder branch = wal.fork(2);
        branch.commit(11, at(50));
        for (int i = 0; i < 4; i++) {
            wal.switchSegment();
            wal.commit(11 + i, at(10 + i));
        }
        stored.store(wal, START, START + 4);
        stored.store(branch, START, START);
        stored.backup("a", 1, START, at(0));
        stored.backup("b", 1, START + 1, at(9));
        stored.backup("c", 1, START + 3, at(12));
        stored.backup("no-wal", 1, START + 2, at(11));
        Files.delete(stored.pathOf(1, START + 2));

        Inventory inventory = Inventory.of(stored.archive(), Progress.NONE);

        Inventory.Timeline first = inventory.timelines().get(0);
        Inventory.Timeline second = inventory.timelines().get(1);
        assertThat(inventory.backups()).extracting(Inventory.Backup::id).containsExactly("a", "b", "c");
        assertThat(first.recoverable())
                .flatExtracting(Inventory.Span::from, Inventory.Span::to)
                .containsExactly(at(0), at(10), at(12), at(13));
        assertThat(first.gaps()).extracting(Inventory.Segments::first).containsExactly(SIZE.segment(1, START + 2));
        assertThat(first.restorePoints()).extracting(Inventory.Point::name).containsExactly("shared");
        assertThat(second.forkLsn()).isEqualTo(beforeFork.end());
        assertThat(second.recoverable())
                .flatExtracting(Inventory.Span::from, Inventory.Span::to)
                .containsExactly(at(0), at(50));
        assertThat(second.restorePoints()).isEmpty();
    }

    @Property(seed = "31")
    void theLegsOfAHistoryNameTheFilesThatRecoveryAsksFor(
            @ForAll @Size(max = 5) List<@IntRange(max = 20 << 20) Integer> positions) {
        TimelineHistory history = new TimelineHistory(
                9,
                IntStream.range(0, positions.size())
                        .mapToObj(i -> new Fork(i + 1, new Lsn(positions.get(i)), ""))
                        .toList());

        assertThat(Lineage.legs(history, SIZE).stream()
                        .flatMap(leg -> LongStream.rangeClosed(leg.first(), Math.min(leg.last(), 24))
                                .mapToObj(n -> SIZE.segment(leg.timeline(), n))))
                .isEqualTo(LongStream.rangeClosed(0, 24)
                        .mapToObj(n -> history.segmentFor(n, SIZE))
                        .toList());
    }

    private void age() throws IOException {
        for (SegmentFolder folder : SegmentFolder.allIn(stored.archive())) {
            Files.setLastModifiedTime(
                    stored.pathOf(folder.start()).getParent(),
                    FileTime.from(Instant.now().minusSeconds(60)));
        }
    }

    private Chain chain(TimelineHistory history) throws IOException {
        return index().chain(history, SIZE.startOf(START));
    }

    private WalIndex index() throws IOException {
        return WalIndex.open(stored.archive(), Progress.NONE);
    }

    private static Instant at(int seconds) {
        return NOON.plusSeconds(seconds);
    }
}
