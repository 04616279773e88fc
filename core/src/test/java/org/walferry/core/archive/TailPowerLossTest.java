package org.walferry.core.archive;

import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.core.wal.WalBuilder.SIZE;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Random;
import java.util.Set;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.walferry.core.powerloss.PowerLossScenario;
import org.walferry.core.wal.WalName.Segment;

/** A tail is begun and appended to, and a damaged one is opened again. */
class TailPowerLossTest extends PowerLossScenario {
    private static final Segment FRESH = SIZE.segment(1, 6);
    private static final Segment DAMAGED = SIZE.segment(1, 5);

    // Large enough that no room is written ahead, which would only make the images big.
    private static final int PIECE = 1 << 16;
    private static final byte[] WAL = noise(2 * PIECE);

    private byte[] damagedFile;

    @Override
    protected void prepare(Path root) throws IOException {
        Archive archive = TestArchive.in(root).archive();
        try (TailWriter writer = new TailWriter(archive, DAMAGED)) {
            writer.append(0, ByteBuffer.wrap(WAL, 0, PIECE), 0);
            writer.append(PIECE, ByteBuffer.wrap(WAL, PIECE, PIECE), 0);
        }
        Path file = new TailFile(archive, DAMAGED).path();
        TestArchive.damage(file);
        damagedFile = Files.readAllBytes(file);
    }

    @Override
    protected void write(Path root, Consumer<String> promise) throws IOException {
        Archive archive = TestArchive.in(root).archive();
        new TailWriter(archive, DAMAGED).close();
        promise.accept("cut off");
        try (TailWriter writer = new TailWriter(archive, FRESH)) {
            promise.accept(Integer.toString(writer.length()));
            for (int offset = 0; offset < WAL.length; offset += PIECE) {
                writer.append(offset, ByteBuffer.wrap(WAL, offset, PIECE), 0);
                promise.accept(Integer.toString(writer.length()));
            }
        }
    }

    @Override
    protected void check(Path root, Set<String> promised) throws IOException {
        Archive archive = TestArchive.in(root).archive();
        TailFile tail = new TailFile(archive, FRESH);
        TailFile.Extent extent = tail.inspect();
        int flushed = promised.stream()
                .filter(text -> text.matches("\\d+"))
                .mapToInt(Integer::parseInt)
                .max()
                .orElse(0);
        assertThat(extent.length()).isGreaterThanOrEqualTo(flushed);
        assertThat(extent.owed()).as("a torn end is not damage").isEqualTo(extent.length());
        if (extent.length() > 0) {
            ByteBuffer held = ByteBuffer.allocate(extent.length());
            tail.read(extent.length(), held::put);
            assertThat(held.flip()).isEqualTo(ByteBuffer.wrap(WAL, 0, extent.length()));
        }

        boolean copyKept = false;
        try (Stream<Path> files = Files.walk(root)) {
            for (Path file : files.filter(Files::isRegularFile).toList()) {
                copyKept |= Arrays.equals(Files.readAllBytes(file), damagedFile);
            }
        }
        assertThat(copyKept).as("the damaged tail is somewhere").isTrue();
        if (promised.contains("cut off")) {
            assertThat(new TailFile(archive, DAMAGED).inspect().owed()).isZero();
        }
    }

    private static byte[] noise(int length) {
        byte[] bytes = new byte[length];
        new Random(1).nextBytes(bytes);
        return bytes;
    }
}
