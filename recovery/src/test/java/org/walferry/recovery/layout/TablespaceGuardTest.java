package org.walferry.recovery.layout;

import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.core.wal.WalBuilder.FACTS;
import static org.walferry.core.wal.WalBuilder.SIZE;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Supplier;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.walferry.core.wal.WalBuilder;
import org.walferry.core.wal.WalEvent;
import org.walferry.core.wal.WalEvent.CreateTablespace;
import org.walferry.core.wal.WalScanner;

class TablespaceGuardTest {
    private static final long FIRST = 7;
    private static final String VERSION = "PG_15_202209061";

    @TempDir
    Path dir;

    private Path pgdata;
    private final WalBuilder wal = new WalBuilder(FIRST);

    @BeforeEach
    void layOutACopy() throws IOException {
        pgdata = dir.resolve("copy");
        Files.createDirectories(pgdata.resolve("global"));
        Files.createFile(pgdata.resolve("backup_label"));
        Files.write(
                pgdata.resolve("global/pg_control"),
                ByteBuffer.allocate(16)
                        .order(ByteOrder.nativeOrder())
                        .putInt(12, 202209061)
                        .array());
    }

    @Test
    void aFreePathIsMadeAndTheWalStaysAsItIs() throws IOException {
        wal.createTablespace(1, dir.resolve("new/disk").toString());

        assertThat(deliver(this::guard)).isEqualTo(wal.segment(FIRST));
        assertThat(pgdata.resolve("pg_tblspc/1").toRealPath()).isEqualTo(dir.resolve("new/disk"));
    }

    @Test
    void aPathInUseIsBlankedAndLinkedElsewhereHoweverOftenItIsDelivered() throws IOException {
        Path theirs = Files.createDirectories(dir.resolve("disk/" + VERSION));
        wal.createTablespace(1, theirs.getParent().toString());
        wal.commit(9, Instant.EPOCH);

        byte[] delivered = deliver(this::guard);

        assertBlankedAndSound(delivered, 1);
        assertThat(pgdata.resolve("pg_tblspc/1").toRealPath()).isEqualTo(dir.resolve("copy.tablespaces/1"));
        assertThat(deliver(this::guard)).isEqualTo(delivered);
    }

    @Test
    void aRecordIsFoundWhereverAPageCutsIt() throws IOException {
        int count = 400;
        for (int oid = 1; oid <= count; oid++) {
            wal.filler(oid % 7 * 24);
            wal.createTablespace(oid, "/" + "d".repeat(oid * 5 % 900 + 1));
        }
        wal.commit(9, Instant.EPOCH);

        assertBlankedAndSound(deliver(() -> new TablespaceGuard(pgdata, FACTS, Map.of(), true)), count);
        assertThat(pgdata.resolve("pg_tblspc").toFile().list()).hasSize(count);
    }

    @ParameterizedTest
    @ValueSource(ints = {8, 16, 24, 32, 40})
    void aRecordThatSpansSegmentsNeedsNoWaitForTheSecond(int bytesInFirst) throws IOException {
        Path mapped = dir.resolve("mapped");
        wal.fillSegmentBut(bytesInFirst);
        wal.createTablespace(1, "/their/own/disk");
        wal.commit(9, Instant.EPOCH);
        Supplier<TablespaceGuard> restarted =
                () -> new TablespaceGuard(pgdata, FACTS, Map.of("/their/own/disk", mapped.toString()), false);
        TablespaceGuard steady = restarted.get();

        byte[] delivered = deliver(() -> steady);

        assertBlankedAndSound(delivered, 1);
        assertThat(pgdata.resolve("pg_tblspc/1").toRealPath()).isEqualTo(mapped);
        assertThat(deliver(restarted)).isEqualTo(delivered);
    }

    @Test
    void aRecordThatAPromotedStandbyBlankedStillGetsItsPlace() throws IOException {
        wal.createTablespace(1, dir.resolve("disk").toString());
        Path segment =
                Files.write(dir.resolve("blanked"), deliver(() -> new TablespaceGuard(pgdata, FACTS, Map.of(), true)));
        Files.delete(pgdata.resolve("pg_tblspc/1"));

        guard().prepare(segment, FIRST, number -> Optional.empty());

        assertThat(pgdata.resolve("pg_tblspc/1").toRealPath()).isEqualTo(dir.resolve("disk"));
    }

    private TablespaceGuard guard() {
        return new TablespaceGuard(pgdata, FACTS, Map.of(), false);
    }

    private byte[] deliver(Supplier<TablespaceGuard> guard) throws IOException {
        ByteArrayOutputStream delivered = new ByteArrayOutputStream();
        for (long number = FIRST; number <= wal.openSegment(); number++) {
            Path file = Files.write(dir.resolve("segment"), wal.segment(number));
            guard.get().prepare(file, number, earlier -> Optional.of(new ByteArrayInputStream(wal.segment(earlier))));
            delivered.write(Files.readAllBytes(file));
        }
        return delivered.toByteArray();
    }

    private void assertBlankedAndSound(byte[] delivered, int tablespaces) throws IOException {
        List<WalEvent> events = new ArrayList<>();
        assertThat(WalScanner.scan(FACTS, SIZE.startOf(FIRST), new ByteArrayInputStream(delivered), events::add))
                .isEqualTo(wal.end());
        assertThat(events)
                .filteredOn(CreateTablespace.class::isInstance)
                .hasSize(tablespaces)
                .allMatch(event -> ((CreateTablespace) event).path().isEmpty());
    }
}
