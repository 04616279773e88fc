package org.walferry.core.archive;

import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.core.wal.WalBuilder.FACTS;
import static org.walferry.core.wal.WalBuilder.SIZE;

import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import org.walferry.core.compression.CompressedOutput;
import org.walferry.core.powerloss.PowerLossScenario;
import org.walferry.core.wal.WalBuilder;
import org.walferry.core.wal.WalName.History;
import org.walferry.core.wal.WalName.Segment;

/** A new archive receives a segment and a history file, and moves its mark. */
class PublicationPowerLossTest extends PowerLossScenario {
    private static final Segment SEGMENT = SIZE.segment(1, 5);
    private static final History HISTORY = new History(2);
    private static final byte[] CONTENT = segment();

    @Override
    protected void prepare(Path root) {}

    @Override
    protected void write(Path root, Consumer<String> promise) throws IOException {
        boolean isNew = !Files.exists(root.resolve("archive/archive.json"));
        Archive archive = Archive.open(root.resolve("archive"), FACTS);
        promise.accept(isNew ? "labelled" : "opened");
        archive.store(HISTORY, "1\t0/600000\tpromoted\n".getBytes(StandardCharsets.UTF_8));
        promise.accept("history");
        try (CompressedOutput output = new CompressedOutput(archive.receive(SEGMENT), 1)) {
            output.write(CONTENT);
            output.finish();
        }
        promise.accept("segment");
        new ChainMark(1, 5, 6, true).write(archive);
        promise.accept("mark");
    }

    @Override
    protected void check(Path root, Set<String> promised) throws IOException {
        Path dir = root.resolve("archive");
        if (promised.isEmpty() && !Files.exists(dir.resolve("archive.json"))) {
            return;
        }
        assertThat(List.of("wal/other", "backups", "tail", "aside", "tmp"))
                .allMatch(name -> Files.exists(dir.resolve(name)));
        if (promised.contains("labelled")) {
            assertThat(dir.resolve("archive.json")).exists();
        }
        Archive archive = Archive.open(dir, FACTS);
        Optional<ChainMark> mark = ChainMark.read(archive);
        if (promised.contains("history") || archive.has(HISTORY)) {
            assertThat(archive.history(2).endOf(1)).contains(SIZE.startOf(6));
        }
        if (promised.contains("segment") || archive.has(SEGMENT) || mark.isPresent()) {
            try (InputStream stored = archive.read(SEGMENT)) {
                assertThat(Arrays.mismatch(stored.readAllBytes(), CONTENT)).isEqualTo(-1);
            }
        }
        if (promised.contains("mark")) {
            assertThat(mark).contains(new ChainMark(1, 5, 6, true));
        }
    }

    private static byte[] segment() {
        WalBuilder wal = new WalBuilder(5);
        wal.commit(7, Instant.parse("2026-03-01T12:00:00Z"));
        return wal.segment(5);
    }
}
