package org.walferry.e2e.tail;

import static org.assertj.core.api.Assertions.assertThat;

import com.github.luben.zstd.ZstdInputStream;
import com.google.gson.JsonObject;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.core.archive.TailFile;
import org.walferry.core.archive.TailWriter;
import org.walferry.core.home.Home;
import org.walferry.core.status.Status;
import org.walferry.core.wal.WalName;
import org.walferry.e2e.harness.Account;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.LiveStatus;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;
import org.walferry.e2e.harness.Workload;

/** The default mode while the primary lives. */
@Story
class AsyncTailIT {
    private static final int COMMITS_TO_WEIGH = 4000;

    @RegisterExtension
    final Lab lab = new Lab();

    private Node east;
    private Node west;
    private Server primary;

    @Test
    @Order(1)
    void anIdlePrimarysCommitIsKeptApartUntilItsSegmentIsFinished() throws IOException {
        east = lab.primary("east");
        primary = east.server();
        primary.sql("create table notes (note text)");
        west = lab.node("west").behindRelay().join(east).run().awaitStandby();
        west.server().catchUpWith(primary);

        primary.sql("insert into notes values ('alone')");
        Tails.awaitDurable(west, primary);
        String segment = Tails.openSegment(primary);
        assertThat(Tails.file(west, segment)).isNotEmptyFile();
        assertThat(west.stored(segment)).isEmpty();
        assertThat(west.server().column("select note from notes")).isEmpty();
        assertThat(primary.column("select slot_name from pg_replication_slots")).isEmpty();
        for (Node side : List.of(east, west)) {
            Tails.awaitStatus(
                    side,
                    "nothing to lose",
                    status -> status.exposure().equals(new Status.Exposure(true, 0L, 0.0, null)));
        }

        long before = west.relay().bytesIn();
        finishAndCompare();
        assertThat(west.relay().bytesIn() - before)
                .as("bytes for 16 MB of padding")
                .isLessThan(4096);
        west.server().await("select count(*) = 1 from notes");
    }

    @Test
    @Order(2)
    void steadyLoadCostsTheLinkLittleMoreThanWholeSegmentsDo() {
        double withTail = linkBytesForEachWalByte();
        east.stopAgent().set("tail", "off").run();
        double without = linkBytesForEachWalByte();
        assertThat(primary.column("select pid from pg_stat_replication")).isEmpty();
        assertThat(west.home().resolve("archive/tail")).isEmptyDirectory();
        east.stopAgent().unset("tail").run();

        System.out.printf("link bytes for each byte of WAL: %.3f with the tail, %.3f without%n", withTail, without);
        assertThat(withTail / without).isLessThanOrEqualTo(1.3);
    }

    @Test
    @Order(3)
    void restartsInMidSegmentGoOnFromWhatIsHeldEvenIfThatIsTorn() throws IOException {
        primary.writeWal(4);
        primary.sql("insert into notes values ('torn')");
        Tails.awaitDurable(west, primary);
        primary.sql("insert into notes values ('torn again')");
        Tails.awaitDurable(west, primary);
        long before = west.relay().bytesIn();

        west.killAgent();
        Tails.tear(Tails.file(west, Tails.openSegment(primary)));
        east.killAgent();
        primary.sql("insert into notes values ('while both were down')");
        Stream.of(east, west).parallel().forEach(Node::run);
        Tails.awaitDurable(west, primary);

        finishAndCompare();
        assertThat(west.relay().bytesIn() - before)
                .as("bytes sent, where the segment compresses to 2 MB")
                .isLessThan(200_000);
        west.server().await("select count(*) = 4 from notes");
    }

    @Test
    @Order(4)
    void aTailThatDiffersFromThePrimarysIsKeptAndNotBuiltOn() throws IOException {
        primary.sql("insert into notes values ('the truth')");
        Tails.awaitDurable(west, primary);
        String segment = Tails.openSegment(primary);
        int flushed =
                (int) primary.number("select file_offset from pg_walfile_name_offset(pg_current_wal_flush_lsn())");
        byte[] truth = Arrays.copyOf(Files.readAllBytes(inPgWal(segment)), flushed);
        byte[] forged = truth.clone();
        forged[flushed - 1] ^= 1;

        restartWithTail(segment, forged);
        primary.sql("insert into notes values ('more')");

        west.awaitProblem("primary_behind_standby");
        TailFile tail = new TailFile(Home.open(west.home()).archive(), (WalName.Segment) WalName.parse(segment));
        try (InputStream held = tail.open(tail.inspect().length())) {
            assertThat(held).hasBinaryContent(forged);
        }
        restartWithTail(segment, truth);
        Tails.awaitDurable(west, primary);
        finishAndCompare();
    }

    private void restartWithTail(String segment, byte[] content) throws IOException {
        west.killAgent();
        Files.delete(Tails.file(west, segment));
        try (TailWriter writer =
                new TailWriter(Home.open(west.home()).archive(), (WalName.Segment) WalName.parse(segment))) {
            writer.append(0, ByteBuffer.wrap(content), 0);
        }
        Account.give(west.home());
        west.run();
    }

    @Test
    @Order(5)
    void whileTheLinkIsDownEachSideSaysWhatItKnowsAndThenTheBacklogGoesFirst() {
        west.relay().cut();
        Instant cutAt = Instant.now();
        List<String> backlog = new ArrayList<>();
        while (backlog.size() < 6) {
            primary.writeWal(1);
            backlog.add(primary.switchWal());
        }
        primary.sql("insert into notes values ('last')");
        Path lastTail = Tails.file(west, Tails.openSegment(primary));

        Tails.awaitStatus(west, "an unknown loss", status -> !status.exposure().known());
        JsonObject unknown = west.status().json().getAsJsonObject("exposure");
        assertThat(Instant.parse(unknown.get("unknown_since").getAsString())).isBefore(cutAt.plusSeconds(1));
        JsonObject known = east.status().json().getAsJsonObject("exposure");
        assertThat(known.get("bytes").getAsLong()).isGreaterThan(5 * (16L << 20));
        assertThat(known.get("seconds").getAsDouble())
                .isBetween(1.0, Duration.between(cutAt, Instant.now()).toSeconds() + 2.0);

        west.relay().slow(3 << 20).repair();
        Wait.until("the newest tail to be begun", () -> Files.exists(lastTail));
        assertThat(backlog.subList(0, 5))
                .allMatch(segment -> west.stored(segment).isPresent());
        west.relay().slow(0);
    }

    @Test
    @Order(6)
    void withoutAReplicationLoginSegmentsStillShipAndStatusGivesTheMissingLine() throws IOException {
        Path hba = primary.pgdata().resolve("pg_hba.conf");
        Files.writeString(hba, "local all all trust\nhost all all 127.0.0.1/32 trust\n");
        primary.sql("select pg_reload_conf()");
        Wait.until("the tail to be refused", () -> {
            primary.sql("select pg_terminate_backend(pid) from pg_stat_replication");
            return Tails.problem(LiveStatus.ask(east).orElseThrow(), "tail_unavailable")
                    .isPresent();
        });
        west.awaitStored(primary.ship());

        String line = Tails.awaitProblem(east, "tail_unavailable").fix().split("`", -1)[1];
        assertThat(line).startsWith("local replication " + Account.NAME);
        Files.writeString(hba, line + "\n", StandardOpenOption.APPEND);
        primary.sql("select pg_reload_conf()", "insert into notes values ('allowed')");
        Tails.awaitDurable(west, primary);
        Tails.awaitStatus(
                east,
                "no complaint",
                status -> Tails.problem(status, "tail_unavailable").isEmpty());
    }

    private void finishAndCompare() throws IOException {
        String segment = primary.ship();
        try (InputStream stored = new ZstdInputStream(Files.newInputStream(west.awaitStored(segment)))) {
            assertThat(Arrays.mismatch(stored.readAllBytes(), Files.readAllBytes(inPgWal(segment))))
                    .isEqualTo(-1);
        }
        assertThat(Tails.file(west, segment)).doesNotExist();
    }

    private Path inPgWal(String segment) {
        return primary.pgdata().resolve("pg_wal").resolve(segment);
    }

    private double linkBytesForEachWalByte() {
        primary.ship();
        long before = west.relay().bytesIn();
        String start = primary.text("select pg_current_wal_lsn()");
        try (Workload load = new Workload(primary, 4, Duration.ZERO)) {
            load.awaitMore(COMMITS_TO_WEIGH);
        }
        long written = primary.number("select pg_current_wal_lsn() - '" + start + "'");
        primary.ship();
        return (west.relay().bytesIn() - before) / (double) written;
    }
}
