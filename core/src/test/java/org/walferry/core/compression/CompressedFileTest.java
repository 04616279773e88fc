package org.walferry.core.compression;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class CompressedFileTest {
    @TempDir
    Path dir;

    /** Random runs and runs of zeros, across several frames. */
    private static byte[] content(Random random) {
        byte[] content = new byte[random.nextInt(3 << 20)];
        for (int at = 0; at < content.length; at += random.nextInt(1 << 20)) {
            byte[] run = new byte[Math.min(content.length - at, random.nextInt(5000))];
            random.nextBytes(run);
            System.arraycopy(run, 0, content, at, run.length);
        }
        return content;
    }

    private Digest compress(byte[] content, Path file, int level) throws IOException {
        return CompressedFile.compress(
                Files.write(dir.resolve("plain"), content), CompressedFile.create(file, "name"), level);
    }

    @Test
    void contentComesBackAndItsDigestIgnoresTheLevel() throws IOException {
        for (int seed = 0; seed < 20; seed++) {
            byte[] content = content(new Random(seed));
            Path file = dir.resolve("compressed" + seed);
            Digest digest = compress(content, file, 1);
            CompressedFile.decompress(file, "name", dir.resolve("decompressed"));

            assertThat(Arrays.mismatch(Files.readAllBytes(dir.resolve("decompressed")), content))
                    .as("seed %d", seed)
                    .isEqualTo(-1);
            assertThat(compress(content, dir.resolve("harder" + seed), 9))
                    .isEqualTo(digest)
                    .isEqualTo(CompressedFile.verify(file, "name"));
            assertThat(CompressedFile.digestOfPlain(dir.resolve("plain"))).isEqualTo(digest);
        }
    }

    @Test
    void zerosCountWhereverTheyAre() throws IOException {
        assertThat(List.of(
                        compress(new byte[] {1, 0}, dir.resolve("a"), 1),
                        compress(new byte[] {0, 1}, dir.resolve("b"), 1),
                        compress(new byte[] {1}, dir.resolve("c"), 1)))
                .doesNotHaveDuplicates();
    }

    @Test
    void everyChangedByteAndEveryCutIsNoticed() throws IOException {
        Path file = dir.resolve("compressed");
        compress("some WAL, some more WAL".repeat(9).getBytes(StandardCharsets.UTF_8), file, 1);
        byte[] sound = Files.readAllBytes(file);
        for (int at = 0; at < sound.length; at++) {
            byte[] changed = sound.clone();
            changed[at] ^= 0x10;
            for (byte[] damaged : List.of(changed, Arrays.copyOf(sound, at))) {
                Files.write(file, damaged);
                assertThatThrownBy(() -> CompressedFile.decompress(file, "name", dir.resolve("out")))
                        .as("byte %d", at)
                        .isInstanceOf(DamagedFileException.class);
            }
        }
    }

    @Test
    void aFileUnderAnotherNameIsDamaged() throws IOException {
        compress(new byte[] {1}, dir.resolve("compressed"), 1);
        assertThatThrownBy(() -> CompressedFile.verify(dir.resolve("compressed"), "other"))
                .hasMessageContaining("not stored as other");
    }

    @Test
    void aTailPieceDecompressesToExactlyItsDeclaredSize() {
        Random random = new Random(7);
        try (TailEncoder encoder = new TailEncoder();
                TailDecoder decoder = new TailDecoder()) {
            for (int length : new int[] {0, 40, 1 << 20, 1, 1 << 20, 300_000, 0, 9}) {
                byte[] piece = new byte[length];
                random.nextBytes(piece);
                encoder.input().put(piece).flip();
                assertThat(decoder.decode(encoder.flush(), length).mismatch(ByteBuffer.wrap(piece)))
                        .isEqualTo(-1);
            }
            encoder.input().put(new byte[100]).flip();
            assertThatThrownBy(() -> decoder.decode(encoder.flush(), 99)).hasMessageContaining("declared size");
        }
    }
}
