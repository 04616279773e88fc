package org.walferry.core.archive;

import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.core.wal.WalBuilder.SIZE;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.walferry.core.powerloss.PowerLossScenario;
import org.walferry.core.wal.WalName.Segment;

/** A damaged segment is replaced, one beyond a hole is set aside, and the mark is cleared for a new seed. */
class SetAsidePowerLossTest extends PowerLossScenario {
    private static final Segment DAMAGED = SIZE.segment(1, 5);
    private static final Segment STRAY = SIZE.segment(1, 7);

    @Override
    protected void prepare(Path root) throws IOException {
        TestArchive stored = TestArchive.in(root);
        stored.storeIdle(1, 7, 7);
        Files.writeString(stored.archive().pathOf(DAMAGED), "evidence");
        new ChainMark(1, 5, 6, true).write(stored.archive());
    }

    @Override
    protected void write(Path root, Consumer<String> promise) throws IOException {
        TestArchive stored = TestArchive.in(root);
        stored.storeIdle(1, 5, 5);
        promise.accept("replaced");
        if (stored.archive().has(STRAY)) {
            stored.archive().setAside(STRAY, "unacknowledged");
            promise.accept("aside");
        }
        if (ChainMark.read(stored.archive()).isPresent()) {
            ChainMark.clear(stored.archive());
            promise.accept("cleared");
        }
    }

    @Override
    protected void check(Path root, Set<String> promised) throws IOException {
        Archive archive = TestArchive.in(root).archive();
        List<Path> everything;
        try (Stream<Path> files = Files.walk(root)) {
            everything = files.filter(Files::isRegularFile).toList();
        }
        assertThat(everything)
                .as("the damaged copy")
                .anyMatch(file -> file.toString().endsWith(DAMAGED + ".zst")
                        && file.toFile().length() == "evidence".length());
        assertThat(everything)
                .as("the stray segment")
                .anyMatch(file -> file.toString().endsWith(STRAY + ".zst"));
        if (promised.contains("replaced")) {
            assertThat(archive.verify(DAMAGED).size()).isEqualTo(SIZE.bytes());
        }
        if (promised.contains("aside")) {
            assertThat(archive.has(STRAY)).isFalse();
        }
        if (promised.contains("cleared")) {
            assertThat(ChainMark.read(archive)).isEmpty();
        }
    }
}
