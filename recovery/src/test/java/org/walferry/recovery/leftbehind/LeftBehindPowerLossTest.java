package org.walferry.recovery.leftbehind;

import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.core.wal.WalBuilder.SIZE;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.walferry.core.Problem;
import org.walferry.core.Problem.Severity;
import org.walferry.core.archive.Archive;
import org.walferry.core.archive.ChainMark;
import org.walferry.core.archive.TailWriter;
import org.walferry.core.archive.TestArchive;
import org.walferry.core.powerloss.PowerLossScenario;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.WalBuilder;
import org.walferry.recovery.replay.Received;

/** Beyond the fork lie one commit in a stored segment, and one in the tail. */
class LeftBehindPowerLossTest extends PowerLossScenario {
    private static final Instant NOON = Instant.parse("2026-03-01T12:00:00Z");

    private final WalBuilder wal = new WalBuilder(5);
    private final Lsn fork;
    private final Lsn lastCommit;
    private final byte[] tail;

    LeftBehindPowerLossTest() {
        fork = wal.commit(7, NOON).end();
        wal.commit(8, NOON.plusSeconds(1));
        wal.switchSegment();
        lastCommit = wal.commit(9, NOON.plusSeconds(2)).end();
        wal.filler(1 << 16);
        tail = Arrays.copyOf(wal.segment(6), SIZE.offsetOf(wal.end()));
    }

    @Override
    protected void prepare(Path root) throws IOException {
        TestArchive stored = TestArchive.in(root);
        stored.backup("20260301T110000Z", 1, 5, NOON);
        stored.store(wal, 5, 5);
        new ChainMark(1, 5, 6, true).write(stored.archive());
        try (TailWriter writer = new TailWriter(stored.archive(), SIZE.segment(1, 6))) {
            writer.append(0, ByteBuffer.wrap(tail), 0);
        }
    }

    @Override
    protected void write(Path root, Consumer<String> promise) throws IOException {
        Archive archive = TestArchive.in(root).archive();
        LeftBehindWal.keep(archive, Received.read(archive).orElseThrow(), fork, Severity.CRITICAL);
        promise.accept("kept");
    }

    @Override
    protected void check(Path root, Set<String> promised) throws IOException {
        List<Problem> problems = LeftBehindWal.problems(TestArchive.in(root).archive());
        if (promised.isEmpty() && problems.isEmpty()) {
            return;
        }
        Path folder = root.resolve("aside/left-behind-1-%X".formatted(fork.value()));
        assertThat(problems).singleElement().satisfies(problem -> {
            assertThat(problem.severity()).isEqualTo(Severity.CRITICAL);
            assertThat(problem.message()).contains("2 commits", "xid 8", "xid 9");
            assertThat(problem.fix()).contains("--timeline 1 --wal-from " + folder);
        });
        assertThat(folder.resolve(SIZE.segment(1, 6) + ".partial")).hasBinaryContent(tail);
        assertThat(Files.readAllLines(folder.resolve("commits.tsv"))).hasSize(3);
    }

    @Test
    void walWithoutACommitIsNotReported(@TempDir Path root) throws IOException {
        prepare(root);
        Archive archive = TestArchive.in(root).archive();

        assertThat(LeftBehindWal.keep(archive, Received.read(archive).orElseThrow(), lastCommit, Severity.WARNING))
                .isEmpty();
        assertThat(root.resolve("aside")).isEmptyDirectory();
    }

    @Test
    void damageThatHidesTheCommitsIsReported(@TempDir Path root) throws IOException {
        prepare(root);
        TestArchive stored = TestArchive.in(root);
        TestArchive.damage(stored.pathOf(1, 5));

        assertThat(LeftBehindWal.keep(
                        stored.archive(), Received.read(stored.archive()).orElseThrow(), fork, Severity.WARNING))
                .hasValueSatisfying(problem -> assertThat(problem.message()).contains("damaged WAL"));
    }
}
