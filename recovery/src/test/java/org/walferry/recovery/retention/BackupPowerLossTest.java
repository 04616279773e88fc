package org.walferry.recovery.retention;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.Set;
import java.util.function.Consumer;
import org.walferry.core.Progress;
import org.walferry.core.archive.Archive;
import org.walferry.core.archive.ChainMark;
import org.walferry.core.archive.TestArchive;
import org.walferry.core.backup.BackupInfo;
import org.walferry.core.backup.BackupStore;
import org.walferry.core.powerloss.PowerLossScenario;
import org.walferry.recovery.verify.Verifier;

/** A backup is stored, and the one before it is pruned with its WAL. */
class BackupPowerLossTest extends PowerLossScenario {
    @Override
    protected void prepare(Path root) throws IOException {
        TestArchive stored = TestArchive.in(root);
        stored.storeIdle(1, 3, 5);
        stored.backup("old", 1, 3, Instant.ofEpochSecond(1));
        new ChainMark(1, 3, 6, true).write(stored.archive());
    }

    @Override
    protected void write(Path root, Consumer<String> promise) throws IOException {
        TestArchive stored = TestArchive.in(root);
        BackupStore store = new BackupStore(stored.archive());
        store.clearUnfinished();
        if (store.all().stream().noneMatch(backup -> backup.id().equals("new"))) {
            stored.backup("new", 1, 5, Instant.ofEpochSecond(2));
            promise.accept("stored");
        }
        Pruner pruner = new Pruner(stored.archive(), new Retention(1, Optional.empty()));
        if (pruner.prune(OptionalLong.empty()).orElseThrow().backups().contains("old")) {
            promise.accept("pruned");
        }
    }

    @Override
    protected void check(Path root, Set<String> promised) throws IOException {
        Archive archive = TestArchive.in(root).archive();
        List<String> listed =
                new BackupStore(archive).complete().stream().map(BackupInfo::id).toList();

        assertThat(Verifier.verify(archive, name -> false, Progress.NONE).faults())
                .isEmpty();
        assertThat(listed).isNotEmpty();
        if (promised.contains("stored")) {
            assertThat(listed).contains("new");
        }
        if (promised.contains("pruned")) {
            assertThat(root.resolve("backups/old")).doesNotExist();
        }
    }
}
