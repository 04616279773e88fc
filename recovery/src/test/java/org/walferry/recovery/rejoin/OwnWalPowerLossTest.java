package org.walferry.recovery.rejoin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.core.wal.WalBuilder.SIZE;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.Set;
import java.util.function.Consumer;
import org.walferry.core.Progress;
import org.walferry.core.archive.Archive;
import org.walferry.core.archive.TestArchive;
import org.walferry.core.compression.CompressedFile;
import org.walferry.core.powerloss.PowerLossScenario;
import org.walferry.core.wal.Lsn;
import org.walferry.core.wal.TimelineHistory;
import org.walferry.core.wal.WalBuilder;
import org.walferry.core.wal.WalName.Segment;

/** An old primary's unarchived WAL: a segment before the fork is archived, and a commit after it is saved. */
class OwnWalPowerLossTest extends PowerLossScenario {
    private static final Segment SHARED = SIZE.segment(1, 5);
    private static final Segment FORKED = SIZE.segment(1, 6);
    private static final String SAVED_IN = "saved in ";

    private final WalBuilder wal = new WalBuilder(5);
    private final Lsn fork;
    private int attempts;

    OwnWalPowerLossTest() {
        wal.switchSegment();
        fork = wal.commit(7, Instant.parse("2026-03-01T12:00:00Z")).end();
        wal.commit(8, Instant.parse("2026-03-01T12:00:01Z"));
    }

    @Override
    protected void prepare(Path root) throws IOException {
        attempts = 0;
        TestArchive.in(root.resolve("archive"));
        Path pgWal = root.resolve("data/pg_wal");
        Files.createFile(
                Files.createDirectories(pgWal.resolve("archive_status")).resolve(SHARED + ".ready"));
        Files.write(pgWal.resolve(SHARED.text()), wal.segment(5));
        Files.write(pgWal.resolve(FORKED.text()), wal.segment(6));
    }

    @Override
    protected void write(Path root, Consumer<String> promise) throws IOException {
        OwnWal own = new OwnWal(TestArchive.in(root.resolve("archive")).archive(), root.resolve("data"));
        String folder = "archive/aside/attempt-" + ++attempts + "/wal";
        own.closeHoles(fork, TimelineHistory.first());
        own.saveAfter(fork, own.history(1), root.resolve(folder), Progress.NONE);
        promise.accept(SAVED_IN + folder);
        own.forgetReadyFiles();
        promise.accept("forgotten");
    }

    @Override
    protected void check(Path root, Set<String> promised) throws IOException {
        Archive archive = TestArchive.in(root.resolve("archive")).archive();
        for (String promise : promised) {
            if (promise.startsWith(SAVED_IN)) {
                Path folder = root.resolve(promise.substring(SAVED_IN.length()));
                assertThat(archive.verify(SHARED).size()).isEqualTo(SIZE.bytes());
                assertThat(CompressedFile.verify(folder.resolve(FORKED + ".zst"), FORKED.text()))
                        .isEqualTo(CompressedFile.digestOfPlain(root.resolve("data/pg_wal/" + FORKED)));
                assertThat(Files.readString(folder.resolve("commits.tsv"), StandardCharsets.ISO_8859_1))
                        .startsWith("xid\ttime\tlsn\n8\t2026-03-01T12:00:01Z\t");
            }
        }
        if (promised.contains("forgotten")) {
            assertThat(root.resolve("data/pg_wal/archive_status/" + SHARED + ".ready"))
                    .doesNotExist();
        }
    }
}
