package org.walferry.e2e.shipping;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.function.UnaryOperator;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Result;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.SmallSegments;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Tmpfs;
import org.walferry.e2e.harness.Wait;

/** What gets into a standby's archive, and what comes out of it. */
@Story
class StoredFilesIT {
    @RegisterExtension
    final Lab lab = new Lab();

    private Node east;
    private Node west;
    private Server primary;
    private Server standby;
    private Tmpfs westDisk;

    @BeforeAll
    void startCluster() {
        primary = SmallSegments.start(lab, lab.path("east-data"));
        east = lab.node("east").set("compression_level", 1).init(primary).run();
        westDisk = Tmpfs.mount(lab, "west-disk", "size=64m");
        west = lab.node("west")
                .set("archive_dir", westDisk.dir().resolve("archive"))
                .set("min_free_space", 0);
        standby = west.join(east).run().awaitStandby().server();
        SmallSegments.awaitProtection(east);
    }

    @Test
    @Order(1)
    void plainZstdGivesTheOriginalBytesBack() {
        assumeTrue(Result.of("bash", "-c", "command -v zstd").exit() == 0, "needs the zstd program");
        primary.writeWal(1);
        String segment = primary.ship();

        Result.of("zstd", "-d", west.awaitStored(segment), "-o", lab.path("decompressed"))
                .ok();

        assertThat(lab.path("decompressed")).hasSameBinaryContentAs(inPgWal(segment));
    }

    @Test
    @Order(2)
    void historyBackupAndOddlyNamedFilesAreArchived() {
        for (String name :
                List.of("00000001.history", "0000000100000000000000FF.00000028.backup", "x", ".a.1".repeat(16))) {
            Path file = lab.write(lab.path("offered"), "# the content of " + name + "\n");

            new Hook(lab, east).archive(name, file).ok();

            new Hook(lab, west).restore(name, lab.path("restored")).ok();
            assertThat(lab.path("restored")).as(name).hasSameBinaryContentAs(file);
        }
        new Hook(lab, east).archive("x".repeat(65), lab.path("offered")).fails("64");
    }

    @Test
    @Order(3)
    void aPartialSegmentIsArchivedButNeverServedAsAWholeOne() throws IOException {
        standby.catchUpWith(primary);
        primary.sql("insert into marks values ('partial')");
        String open = primary.text("select pg_walfile_name(pg_current_wal_lsn())");
        Path partial = lab.write(lab.path("partial"), Files.readAllBytes(inPgWal(open)));

        new Hook(lab, east).archive(open + ".partial", partial).ok();

        assertThat(west.stored(open + ".partial")).isPresent();
        new Hook(lab, west).restore(open, lab.path("whole")).exits(1);
        assertThat(lab.path("whole")).doesNotExist();
        Wait.holds(
                "replay waits",
                Duration.ofMillis(300),
                () -> !SmallSegments.marksOn(standby).contains("partial"));
    }

    @Test
    @Order(4)
    void aFileSentAgainAtAnotherLevelSucceedsAndIsKeptOnce() throws IOException {
        primary.writeWal(1);
        String segment = primary.ship();
        byte[] first = Files.readAllBytes(west.awaitStored(segment));
        east.stopAgent();
        Files.delete(east.stored(segment).orElseThrow());
        Path status = inPgWal("archive_status");
        Files.move(status.resolve(segment + ".done"), status.resolve(segment + ".ready"));

        east.set("compression_level", 12).run();

        primary.awaitArchived(segment);
        assertThat(Files.readAllBytes(east.awaitStored(segment)))
                .as("compressed afresh")
                .isNotEqualTo(first);
        assertThat(west.awaitStored(segment)).hasBinaryContent(first);
        assertThat(westDisk.dir().resolve("archive/aside")).isEmptyDirectory();
    }

    @Test
    @Order(5)
    void anEmptiedHalvedOrChangedSegmentIsSetAsideAndFetchedAgain() throws IOException {
        standby.stop();
        List<String> segments = List.of(
                damaged("emptied", bytes -> new byte[0]),
                damaged("halved", bytes -> Arrays.copyOf(bytes, bytes.length / 2)),
                damaged("changed", StoredFilesIT::withOneByteChanged));

        standby.start();

        SmallSegments.awaitMark(standby, "changed");
        assertThat(SmallSegments.marksOn(standby)).contains("emptied", "halved");
        for (String segment : segments) {
            assertThat(westDisk.dir().resolve("archive/aside")).isDirectoryContaining("glob:**" + segment + "*");
            new Hook(lab, west).restore(segment, lab.path("restored")).ok();
            assertThat(lab.path("restored")).hasSameBinaryContentAs(inPgWal(segment));
        }
    }

    @Test
    @Order(6)
    void damageThatNoMemberCanRepairIsNamedAndNeverDelivered() throws IOException {
        standby.stop();
        String segment = damaged("lost", StoredFilesIT::withOneByteChanged);
        primary.awaitArchived(SmallSegments.mark(primary, "beyond"));
        east.stopAgent();

        standby.start();

        assertThat(west.awaitProblem("wal_damaged").get("message").getAsString())
                .contains(segment);
        assertThat(SmallSegments.marksOn(standby)).doesNotContain("lost", "beyond");
        assertThat(standby.inRecovery()).isTrue();

        east.run();
        SmallSegments.awaitMark(standby, "beyond");
        west.awaitStatus("no damage", status -> status.problem("wal_damaged").isEmpty());
    }

    @Test
    @Order(7)
    void aDiskThatFillsInMidFileAcknowledgesNothingAndShippingResumesUnaided() throws IOException {
        primary.ship();
        Path filler = westDisk.fillBut(100 << 10);
        String first = primary.text("select pg_walfile_name(pg_current_wal_insert_lsn() + 1)");
        primary.writeWal(2);
        SmallSegments.mark(primary, "full");

        assertThat(east.awaitProblem("shipping_stalled").toString()).contains("west", "No space left", "make room");
        assertThat(primary.hasArchived(first)).isFalse();
        assertThat(west.stored(first)).isEmpty();

        Files.delete(filler);
        primary.awaitArchived(first);
        SmallSegments.awaitMark(standby, "full");
    }

    /** Ships a segment with this mark in it, and then spoils the standby's copy. */
    private String damaged(String mark, UnaryOperator<byte[]> damage) throws IOException {
        String segment = SmallSegments.mark(primary, mark);
        primary.awaitArchived(segment);
        Path stored = west.awaitStored(segment);
        Files.write(stored, damage.apply(Files.readAllBytes(stored)));
        return segment;
    }

    private static byte[] withOneByteChanged(byte[] bytes) {
        bytes[bytes.length / 4] ^= 1;
        return bytes;
    }

    private Path inPgWal(String name) {
        return primary.pgdata().resolve("pg_wal").resolve(name);
    }
}
