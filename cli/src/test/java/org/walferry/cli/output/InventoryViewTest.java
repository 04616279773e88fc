package org.walferry.cli.output;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.core.wal.WalBuilder.SIZE;

import java.io.IOException;
import java.nio.file.Path;
import java.time.Instant;
import java.time.ZoneId;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.walferry.core.Progress;
import org.walferry.core.archive.TestArchive;
import org.walferry.core.wal.WalBuilder;
import org.walferry.core.wal.WalName;
import org.walferry.recovery.walindex.Inventory;

class InventoryViewTest {
    private static final Instant NOON = Instant.parse("2026-03-01T12:00:00Z");

    @Test
    void drawsBranchesGapsSpansAndRestorePoints(@TempDir Path dir) throws IOException {
        TestArchive stored = TestArchive.in(dir);
        WalBuilder wal = new WalBuilder(3);
        wal.restorePoint("two\nlines", NOON.plusSeconds(1));
        wal.commit(7, NOON.plusSeconds(2));
        stored.store(wal, 3, 3);
        stored.storeIdle(1, 6, 6);
        stored.backup("first", 1, 3, NOON.plusNanos(1000));
        stored.fork(2, 1, SIZE.startOf(4));
        stored.storeIdle(2, 4, 5);
        stored.archive()
                .store(
                        new WalName.History(3),
                        ("1\t" + SIZE.startOf(7) + "\tno recovery target specified\n").getBytes(UTF_8));
        stored.fork(4, 2, SIZE.startOf(6));

        String text = new InventoryView(Terminal.PLAIN, ZoneId.of("Europe/Berlin"))
                .render(Inventory.of(stored.archive(), Progress.NONE));

        assertThat(text).containsPattern("first +hot +2026-03-01 13:00:00.000\\+01:00 +1 +0/300028 to 0/300040");
        assertThat(text.replaceAll(", \\d+ B\n", "\n")).endsWith("""
                timeline 1
                |   WAL            000000010000000000000003 to 000000010000000000000006, 2 segments
                |   gap            000000010000000000000004 to 000000010000000000000005, 2 segments
                |   recoverable    2026-03-01 13:00:00.001+01:00 to 2026-03-01 13:00:02.000+01:00
                |   restore point  2026-03-01 13:00:01.000+01:00 "two lines"
                +-- timeline 2, from 1 at 0/400000: a test
                |   |   WAL            000000020000000000000004 to 000000020000000000000005, 2 segments
                |   |   recoverable    2026-03-01 13:00:00.001+01:00 to 2026-03-01 13:00:02.000+01:00
                |   `-- timeline 4, from 2 at 0/600000: a test
                |           WAL            none stored
                `-- timeline 3, from 1 at 0/700000: promoted
                        WAL            none stored
                """);
    }
}
