package org.walferry.recovery.layout;

import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.core.wal.WalBuilder.FACTS;
import static org.walferry.core.wal.WalBuilder.SIZE;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalInt;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.walferry.core.wal.WalBuilder;
import org.walferry.core.wal.WalComparison;

/** What the guard does to delivered WAL must not make two members look as if their WAL differed. */
class RewrittenRecordTest {
    @TempDir
    Path dir;

    @Test
    void blankedPathsAreNoDifferenceWhereverAPageCutsThem() throws IOException {
        WalBuilder wal = new WalBuilder(7);
        for (int oid = 1; oid <= 400; oid++) {
            wal.filler(oid % 7 * 24);
            wal.createTablespace(oid, "/" + "d".repeat(oid * 5 % 900 + 1));
        }
        Path pgdata = Files.createDirectories(dir.resolve("copy/global")).getParent();
        Files.createFile(pgdata.resolve("backup_label"));
        Files.write(pgdata.resolve("global/pg_control"), new byte[16]);
        Path file = Files.write(dir.resolve("segment"), wal.segment(7));

        new TablespaceGuard(pgdata, FACTS, Map.of(), true).prepare(file, 7, earlier -> Optional.empty());

        byte[] delivered = Files.readAllBytes(file);
        assertThat(delivered).isNotEqualTo(wal.segment(7));
        assertThat(firstDifference(delivered, wal.segment(7))).isEmpty();
        assertThat(firstDifference(wal.segment(7), delivered)).isEmpty();
    }

    @Test
    void anotherPathIsADifference() throws IOException {
        WalBuilder one = new WalBuilder(7);
        WalBuilder other = new WalBuilder(7);
        one.createTablespace(1, "/disk1");
        other.createTablespace(1, "/disk2");

        assertThat(firstDifference(one.segment(7), other.segment(7)).orElseThrow())
                .isLessThan(SIZE.offsetOf(one.end()));
    }

    private static OptionalInt firstDifference(byte[] start, byte[] whole) throws IOException {
        return WalComparison.firstDifference(new ByteArrayInputStream(start), new ByteArrayInputStream(whole));
    }
}
