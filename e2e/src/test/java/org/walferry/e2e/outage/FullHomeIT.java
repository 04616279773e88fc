package org.walferry.e2e.outage;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.SmallSegments;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Tmpfs;
import org.walferry.e2e.harness.Wait;

/** {@code when_backlog_full = "drop"} on a primary whose home and archive have not one byte left. */
@Story
class FullHomeIT {
    @RegisterExtension
    final Lab lab = new Lab();

    private Tmpfs disk;
    private Server primary;
    private Node east;
    private Node west;
    private Path filler;

    @BeforeAll
    void startCluster() {
        disk = Tmpfs.mount(lab, "disk", "size=256m").assumeMounted();
        primary = SmallSegments.start(lab, lab.path("east-data"));
        east = lab.node("east", disk.dir().resolve("home")).init(primary).run();
        west = lab.standby(east, "west");
        SmallSegments.awaitProtection(east);
    }

    @Test
    @Order(1)
    void walIsDroppedAndStatusSaysSo() throws IOException {
        west.stopAgent();
        east.stopAgent();
        // With no agent running, nothing gives a block back.
        filler = disk.fillBut(0);
        east.set("backlog_limit", "3MB").set("when_backlog_full", "drop").run();

        String first = SmallSegments.mark(primary, "dropped");
        primary.writeWal(8);
        SmallSegments.recycle(primary, first);

        east.awaitProblem("wal_dropped");
        assertThat(east.awaitProblem("standby_given_up").toString()).contains("west", first);
        assertThat(disk.dir().toFile().getUsableSpace()).isZero();
        assertThat(ledger()).doesNotContain("dropped\": \"", "backlog was full");
    }

    @Test
    @Order(2)
    void theLossOutlivesAKillWhileTheDiskIsStillFull() {
        east.killAgent();
        assertThat(east.status().problemCodes()).contains("wal_dropped", "standby_given_up");

        east.run().awaitProblem("wal_dropped");
        assertThat(west.run().awaitProblem("standby_given_up").toString()).contains("rejoin --reseed");
    }

    @Test
    @Order(3)
    void itIsRecordedOnceThereIsRoomAndAReseedResolvesIt() throws IOException {
        Files.delete(filler);
        Wait.until(
                "the marks to go",
                () -> Stream.of(east.home().toFile().list()).noneMatch(name -> name.startsWith("lost.")));
        assertThat(ledger()).contains("dropped\": \"", "disk was full");

        east.stopAgent().unset("when_backlog_full").unset("backlog_limit").run();
        assertThat(east.awaitProblem("wal_dropped").toString()).contains("rejoin --reseed");
        west.walferry("rejoin", "--reseed").ok();
        west.server().catchUpWith(primary);
        east.awaitStatus("no problem", status -> status.problemCodes().isEmpty());
        assertThat(SmallSegments.marksOn(west.server())).contains("dropped");
    }

    private String ledger() throws IOException {
        return Files.readString(east.home().resolve("primary.json"));
    }
}
