package org.walferry.recovery.retention;

import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.core.wal.WalBuilder.SIZE;

import java.io.IOException;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.walferry.core.Progress;
import org.walferry.core.archive.Archive;
import org.walferry.core.archive.ArchivePin;
import org.walferry.core.archive.ChainMark;
import org.walferry.core.archive.TestArchive;
import org.walferry.core.backup.BackupStore;
import org.walferry.core.wal.WalName;
import org.walferry.recovery.verify.Verifier;

class PrunerTest {
    private static final OptionalLong NOBODY = OptionalLong.empty();

    private TestArchive stored;
    private Archive archive;
    private Pruner pruner;

    @BeforeEach
    void fill(@TempDir Path dir) throws IOException {
        stored = TestArchive.in(dir);
        archive = stored.archive();
        pruner = new Pruner(archive, new Retention(1, Optional.empty()));
        stored.storeIdle(1, 4094, 4096);
        stored.fork(2, 1, SIZE.startOf(4097));
        stored.storeIdle(2, 4097, 4099);
        stored.backup("old", 1, 4094, Instant.ofEpochSecond(1));
        stored.backup("new", 2, 4098, Instant.ofEpochSecond(2));
        archive.store(new WalName.Partial(SIZE.segment(1, 4097)), new byte[1]);
        archive.store(new WalName.BackupLabel(SIZE.segment(2, 4098), 40), new byte[1]);
        new ChainMark(2, 4094, 4100, true).write(archive);
    }

    @Test
    void deletesWhatTheDryRunSaidAndLeavesASoundArchive() throws IOException {
        Pruner.Result planned = pruner.dryRun(NOBODY).orElseThrow();
        assertThat(stored.segments()).hasSize(6);

        assertThat(pruner.prune(NOBODY)).contains(planned);

        assertThat(planned).returns(List.of("old"), Pruner.Result::backups).returns(5L, Pruner.Result::walFiles);
        assertThat(stored.segments()).containsExactly("2/4098", "2/4099");
        assertThat(archive.others())
                .extracting(WalName::text)
                .containsExactly("00000002.history", "000000020000000100000002.00000028.backup");
        assertThat(stored.pathOf(1, 4094).getParent()).doesNotExist();
        assertThat(Verifier.verify(archive, name -> false, Progress.NONE).faults())
                .isEmpty();
        assertThat(pruner.prune(NOBODY).orElseThrow().isEmpty()).isTrue();
    }

    @Test
    void aLaggingMemberKeepsItsWal() throws IOException {
        pruner.prune(OptionalLong.of(4096));

        assertThat(stored.segments()).containsExactly("1/4096", "2/4097", "2/4098", "2/4099");
    }

    @Test
    void aPinKeepsEverything() throws IOException {
        ArchivePin pin = ArchivePin.hold(archive);

        assertThat(pruner.prune(NOBODY)).isEmpty();

        pin.close();
        assertThat(stored.segments()).hasSize(6);
        assertThat(new BackupStore(archive).complete()).hasSize(2);
    }

    @Test
    void aFileThatAPowerCutBringsBackIsNoGapAndGoesAgain() throws IOException {
        pruner.prune(NOBODY);
        stored.storeIdle(1, 4095, 4095);

        assertThat(Verifier.verify(archive, name -> false, Progress.NONE).faults())
                .isEmpty();
        assertThat(pruner.prune(NOBODY).orElseThrow().walFiles()).isOne();
    }
}
