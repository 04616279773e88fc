package org.walferry.standby.receive;

import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.core.wal.WalBuilder.SIZE;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.walferry.core.Progress;
import org.walferry.core.Signal;
import org.walferry.core.archive.ChainMark;
import org.walferry.core.archive.TestArchive;
import org.walferry.core.wal.WalBuilder;
import org.walferry.recovery.verify.Verifier;

/** The primary died with segment 7 stored and 6 still on its way, and timeline 2 begins where 6 would have. */
class FollowingAForkTest {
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
    void aFullTailThatIsAbandonedTooDoesNotHideIt() throws IOException {
        new ChainMark(1, 5, 6, true).write(stored.archive());
        WalBuilder wal = new WalBuilder(6);
        wal.switchSegment();

        try (ReceivedChain chain = new ReceivedChain(stored.archive(), new Signal())) {
            chain.appendTail(1, SIZE.startOf(6), ByteBuffer.wrap(wal.segment(6), 0, 8192), SIZE.bytes() - 8192);
            assertThat(chain.require().end()).isEqualTo(SIZE.startOf(8));
            chain.follow(stored.fork(2, 1, SIZE.startOf(6)));
        }

        assertThat(stored.segments()).containsExactly("1/5");
    }

    @Test
    void aFullTailDoesNotKeepALaterOneFromContinuingTheChain() throws IOException {
        new ChainMark(1, 5, 6, true).write(stored.archive());
        stored.storeIdle(1, 8, 10);
        WalBuilder full = new WalBuilder(6);
        full.switchSegment();
        WalBuilder last = new WalBuilder(11);
        last.switchSegment();

        try (ReceivedChain chain = new ReceivedChain(stored.archive(), new Signal())) {
            chain.appendTail(1, SIZE.startOf(6), ByteBuffer.wrap(full.segment(6), 0, 8192), SIZE.bytes() - 8192);
            chain.appendTail(1, SIZE.startOf(11), ByteBuffer.wrap(last.segment(11), 0, 8192), 0);

            assertThat(chain.require().end()).isEqualTo(SIZE.startOf(11).plus(8192));
        }
    }

    @Test
    void anotherStandbySetsAsideWhatLiesBeyondIt() throws IOException {
        new ChainMark(1, 5, 6, true).write(stored.archive());
        try (ReceivedChain chain = new ReceivedChain(stored.archive(), new Signal())) {
            chain.follow(stored.fork(2, 1, SIZE.startOf(6)));
        }

        assertThat(stored.segments()).containsExactly("1/5");
        assertThat(dir.resolve("archive/aside")).isDirectoryContaining("glob:**/beyond-hole-*7.zst");
        assertThat(Verifier.verify(stored.archive(), name -> false, Progress.NONE)
                        .faults())
                .isEmpty();
    }
}
