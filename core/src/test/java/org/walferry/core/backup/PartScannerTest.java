package org.walferry.core.backup;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.stream.IntStream;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.IntRange;
import org.apache.commons.compress.archivers.tar.TarArchiveEntry;
import org.apache.commons.compress.archivers.tar.TarArchiveInputStream;
import org.apache.commons.compress.archivers.tar.TarArchiveOutputStream;
import org.apache.commons.compress.archivers.tar.TarConstants;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.walferry.core.Failure;

class PartScannerTest {
    private static final String VERSION = "PG_15_202209061";
    private static final String DEEP = "déep/".repeat(40);

    @Property(seed = "8", tries = 200)
    void anEntryIsSeenWhereverTheFramesAreCut(
            @ForAll @IntRange(min = 1, max = 3000) int frameBytes, @ForAll @IntRange(max = 1500) int fileBytes)
            throws IOException {
        TarArchiveEntry[] sound = {
            file("base/", 0),
            file("base/1", fileBytes),
            file(DEEP, 0),
            file(DEEP + "..file", fileBytes),
            file("pg_tblspc/7/", 0),
            file("pg_tblspc/7/" + VERSION + "/1", fileBytes)
        };
        scan(tar(sound), frameBytes);

        byte[] escaping = tar(sound[1], sound[3], file(DEEP + "../".repeat(41) + "escaped", 1));
        assertThatThrownBy(() -> scan(escaping, frameBytes)).hasMessageContaining("escaped leaves the data directory");
    }

    @ParameterizedTest
    @ValueSource(strings = {"../up", "/etc/absolute", "a//b", "pg_tblspc/7", "pg_tblspc/7/x", "pg_tblspc/7/PG_14_1/x"})
    void aPathThatLeavesItsFolderIsRefused(String name) throws IOException {
        assertRefused(tar(file(name, 0)), name + " leaves");
    }

    @Test
    void aTablespaceHasOneVersionFolder() throws IOException {
        assertRefused(tar(file("pg_tblspc/7/" + VERSION + "/", 0), file("pg_tblspc/7/PG_15_1/", 0)), "PG_15_1 leaves");
    }

    @Test
    void tablespacesAreLimited() throws IOException {
        TarArchiveEntry[] folders = IntStream.rangeClosed(1, EntryRule.MAX_TABLESPACES + 1)
                .mapToObj(oid -> file("pg_tblspc/" + oid + "/" + VERSION + "/", 0))
                .toArray(TarArchiveEntry[]::new);

        scan(tar(Arrays.copyOf(folders, EntryRule.MAX_TABLESPACES)), 1 << 20);
        assertRefused(tar(folders), "more than 10000 tablespaces");
    }

    @ParameterizedTest
    @ValueSource(
            bytes = {
                TarConstants.LF_SYMLINK,
                TarConstants.LF_LINK,
                TarConstants.LF_FIFO,
                TarConstants.LF_GNUTYPE_LONGNAME,
                TarConstants.LF_GNUTYPE_SPARSE
            })
    void onlyPlainFilesAndDirectoriesPass(byte type) throws IOException {
        assertRefused(tar(new TarArchiveEntry("odd", type)), "odd is a link, or otherwise not a plain file");
    }

    @Test
    void whatAnotherReaderMightReadDifferentlyIsRefused() throws IOException {
        TarArchiveEntry sparse = file("sparse", 0);
        sparse.addPaxHeader("GNU.sparse.major", "1");
        byte[] whole = tar(file("a", 600));
        byte[] twice =
                ByteBuffer.allocate(2 * whole.length).put(whole).put(whole).array();
        byte[] changed = whole.clone();
        changed[0] = 'b';

        assertRefused(tar(sparse), "other than one path");
        assertRefused(tar(file("hiding/", 512)), "not a plain file");
        assertRefused(tar(file("x".repeat(9000), 0)), "too long");
        assertRefused(twice, "goes on after its end");
        assertRefused(Arrays.copyOf(whole, 1024), "ends too soon");
        assertRefused(changed, "a header is damaged");
    }

    @Property(seed = "9", tries = 500)
    void aChangedByteOfAHeaderIsRefusedOrHarmless(@ForAll @IntRange(max = 1535) int position, @ForAll byte value)
            throws IOException {
        byte[] part = tar(file(DEEP + "x/a./b", 0), file("last", 0));
        part[position] = value;
        try {
            scan(part, 700);
        } catch (Failure refusal) {
            assertThat(refusal.what()).startsWith("refused the backup b1: ");
            return;
        }
        TarArchiveInputStream reader = new TarArchiveInputStream(new ByteArrayInputStream(part), "UTF-8");
        assertThat(reader.getNextEntry().getName().split("/", -1)).doesNotContain("..", ".", "");
        assertThat(reader.getNextEntry().getName()).isEqualTo("last");
    }

    private static void assertRefused(byte[] part, String why) {
        assertThatThrownBy(() -> scan(part, 1 << 20))
                .isInstanceOf(Failure.class)
                .hasMessageContaining(why);
    }

    private static void scan(byte[] part, int frameBytes) {
        PartScanner scanner = new PartScanner(new EntryRule("b1", 15, oid -> true));
        for (int offset = 0; offset < part.length; offset += frameBytes) {
            scanner.inspect(offset, ByteBuffer.wrap(part, offset, Math.min(frameBytes, part.length - offset)));
        }
        scanner.end();
    }

    private static TarArchiveEntry file(String name, int size) {
        TarArchiveEntry entry = new TarArchiveEntry(name, true);
        entry.setSize(size);
        entry.setModTime(0);
        return entry;
    }

    private static byte[] tar(TarArchiveEntry... entries) throws IOException {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        try (TarArchiveOutputStream tar = new TarArchiveOutputStream(bytes, "UTF-8")) {
            tar.setLongFileMode(TarArchiveOutputStream.LONGFILE_POSIX);
            for (TarArchiveEntry entry : entries) {
                tar.putArchiveEntry(entry);
                if (!entry.isDirectory()) {
                    tar.write("x".repeat((int) entry.getSize()).getBytes(UTF_8));
                }
                tar.closeArchiveEntry();
            }
        }
        return bytes.toByteArray();
    }
}
