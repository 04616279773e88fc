package org.walferry.standby.receive;

import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.core.wal.WalBuilder.SIZE;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.walferry.core.Progress;
import org.walferry.core.Signal;
import org.walferry.core.archive.Archive;
import org.walferry.core.archive.ChainMark;
import org.walferry.core.archive.TestArchive;
import org.walferry.core.powerloss.PowerLossScenario;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.WalBuilder;
import org.walferry.recovery.replay.Received;
import org.walferry.recovery.verify.Verifier;

/** A tail is received, its segment arrives and replaces it, and the chain follows a new timeline. */
class ChainPowerLossTest extends PowerLossScenario {
    private static final Lsn START = SIZE.startOf(5);

    // Large enough that no room is written ahead, which would only make the images big.
    private static final int PIECE = 1 << 16;
    private static final Lsn FORK = START.plus(2L * PIECE);

    private static final String STORED = "stored";

    private final WalBuilder wal = new WalBuilder(5);

    ChainPowerLossTest() {
        wal.filler(3 * PIECE);
    }

    @Override
    protected void prepare(Path root) throws IOException {
        TestArchive stored = TestArchive.in(root);
        stored.fork(2, 1, FORK);
        new ChainMark(1, 5, 5, true).write(stored.archive());
    }

    @Override
    protected void write(Path root, Consumer<String> promise) throws IOException {
        TestArchive stored = TestArchive.in(root);
        try (ReceivedChain chain = new ReceivedChain(stored.archive(), new Signal())) {
            // The position is what the standby acknowledges, also straight after a restart.
            Runnable acknowledge = () -> promise.accept(
                    chain.require().history().timeline() + " " + chain.require().end());
            acknowledge.run();
            if (chain.require().history().timeline() == 1) {
                chain.appendTail(1, START, ByteBuffer.wrap(wal.bytes(), 0, PIECE), 0);
                acknowledge.run();
                stored.store(wal, 5, 5);
                promise.accept(STORED);
                chain.advance();
                acknowledge.run();
                chain.follow(stored.archive().history(2));
                acknowledge.run();
            }
        }
    }

    @Override
    protected void check(Path root, Set<String> promised) throws IOException {
        Archive archive = TestArchive.in(root).archive();
        Received received = Received.read(archive).orElseThrow();
        int timeline = received.history().timeline();

        if (promised.contains(STORED)) {
            assertThat(archive.has(SIZE.segment(1, 5))).isTrue();
        }
        for (String promise :
                promised.stream().filter(Predicate.not(STORED::equals)).toList()) {
            Lsn acknowledged = Lsn.parse(promise.substring(2));
            assertThat(timeline).isGreaterThanOrEqualTo(Integer.parseInt(promise.substring(0, 1)));
            assertThat(received.end())
                    .isGreaterThanOrEqualTo(timeline == 1 ? acknowledged : Lsn.min(acknowledged, FORK));
        }
        if (promised.contains("1 " + SIZE.startOf(6)) && timeline == 1) {
            assertThat(received.next())
                    .as("the mark, by which a later loss is noticed")
                    .isEqualTo(6);
        }
        assertThat(received.owed()).as("a torn end is not damage").isEqualTo(received.end());
        assertThat(Verifier.verify(archive, name -> false, Progress.NONE).faults())
                .isEmpty();
    }
}
