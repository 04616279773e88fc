package org.walferry.e2e.outage;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Report;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.SmallSegments;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;

/** Where WAL waits while a standby is away, and what happens when there is no more room for it. */
@Story
class BacklogIT {
    private static final int MEGABYTE = 1 << 20;

    /** More than any disk has free. */
    private static final String ALL_THE_ROOM = "900000GB";

    @RegisterExtension
    final Lab lab = new Lab();

    private Server primary;
    private Node east;
    private Node west;

    @BeforeAll
    void startCluster() {
        primary = SmallSegments.start(lab, lab.path("east-data"));
        east = lab.node("east").set("backlog_limit", "2MB").init(primary).run();
        west = lab.standby(east, "west");
        SmallSegments.awaitProtection(east);
    }

    @Test
    @Order(1)
    void byDefaultPostgresKeepsWhatNoStandbyHasAndStatusShowsTheBacklog() {
        west.stopAgent();
        String first = SmallSegments.mark(primary, "held");
        primary.writeWal(8);
        primary.sql("checkpoint");

        Report status = east.awaitStatus(
                "the backlog",
                now -> backlog(now, "files") >= 8
                        && now.problem("too_few_copies").isPresent());

        assertThat(backlog(status, "bytes")).isEqualTo(backlog(status, "files") * MEGABYTE);
        assertThat(backlog(status, "growth_bytes_per_second")).isPositive();
        assertThat(backlog(status, "seconds_until_disk_full")).isPositive();
        assertThat(status.problemCodes()).doesNotContain("standby_given_up", "wal_dropped");
        assertThat(primary.hasArchived(first)).isFalse();
    }

    @Test
    @Order(2)
    void withNoCopyRequiredTheOwnArchiveTakesTheLoadOffPgWal() {
        String last = SmallSegments.mark(primary, "kept");

        east.stopAgent().unset("backlog_limit").set("required_copies", 0).run();

        SmallSegments.recycle(primary, last);
        Report status = east.awaitStatus(
                "an empty backlog", now -> backlog(now, "files") == 0 && backlog(now, "kept_bytes") > 0);
        assertThat(backlog(status, "kept_bytes")).as("9 MB, compressed").isBetween(3L * MEGABYTE, 6L * MEGABYTE);
    }

    @Test
    @Order(3)
    void belowMinFreeSpaceAStandbyStoresNothing() {
        String segment = primary.ship();

        west.set("min_free_space", ALL_THE_ROOM).run();

        assertThat(east.awaitProblem("shipping_stalled").toString()).contains("west", "min_free_space");
        assertThat(west.awaitProblem("disk_full").toString()).contains("min_free_space");
        assertThat(west.stored(segment)).isEmpty();
        assertThat(SmallSegments.marksOn(west.server())).isEmpty();
    }

    @Test
    @Order(4)
    void theStandbyCatchesUpFromThePrimarysArchive() {
        west.stopAgent().set("min_free_space", "64MB").run();

        west.server().catchUpWith(primary);

        assertThat(SmallSegments.marksOn(west.server())).containsExactly("held", "kept");
    }

    @Test
    @Order(5)
    void belowMinFreeSpaceThePrimaryStoresNothingButStillShips() {
        east.stopAgent()
                .unset("required_copies")
                .set("min_free_space", ALL_THE_ROOM)
                .run();

        String segment = primary.ship();

        assertThat(west.stored(segment)).isPresent();
        assertThat(east.stored(segment)).isEmpty();
    }

    @Test
    @Order(6)
    void droppedWalKeepsThePrimaryUpAndIsAProblemUntilAReseed() {
        west.stopAgent();
        east.stopAgent()
                .set("min_free_space", "64MB")
                .set("backlog_limit", "3MB")
                .set("when_backlog_full", "drop")
                .run();
        String first = SmallSegments.mark(primary, "dropped");
        primary.writeWal(8);

        SmallSegments.recycle(primary, first);

        assertThat(east.stopAgent().status().problemCodes()).contains("wal_dropped", "standby_given_up");
        east.unset("when_backlog_full").unset("backlog_limit").run();
        assertThat(west.run().awaitProblem("standby_given_up").toString()).contains(first, "rejoin --reseed");
        assertThat(east.status().problemCodes()).contains("wal_dropped", "standby_given_up");
        assertThat(SmallSegments.marksOn(west.server())).doesNotContain("dropped");

        reseed();
        assertThat(SmallSegments.marksOn(west.server())).contains("dropped");
    }

    @Test
    @Order(7)
    void aDeadMemberThatIsNotNeededIsGivenUpAndItsWalLetGo() {
        east.stopAgent().set("backlog_limit", "3MB").run();
        Node vault = lab.node("vault").joinArchiveOnly(east).run();
        Wait.until("vault to be seeded", () -> vault.log().contains("seeded"));
        vault.killAgent();
        String first = SmallSegments.mark(primary, "missed");
        east.awaitStored(first);

        primary.writeWal(8);
        String last = primary.ship();

        assertThat(east.awaitProblem("standby_given_up").toString()).contains("vault", "backlog_limit");
        assertThat(vault.run().awaitProblem("standby_given_up").toString()).contains("rejoin --reseed");
        Wait.until("the primary to prune", () -> east.stored(first).isEmpty());
        assertThat(west.stored(last)).isPresent();
        assertThat(vault.stored(last)).isEmpty();

        east.walferry("remove", "vault").ok();
        east.awaitStatus("no problem", status -> status.problemCodes().isEmpty());
        vault.killAgent();
    }

    @Test
    @Order(8)
    void aBreakInTheChainIsNamedOnBothEndsAndNeverPassedOver() {
        primary.set("archive_mode", "off").stop().start();
        east.awaitProblem("archiving_off");
        east.stopAgent();
        String unarchived = SmallSegments.mark(primary, "unarchived");
        Wait.until(unarchived + " to leave pg_wal", () -> {
            primary.switchWal();
            primary.sql("checkpoint");
            return !Files.exists(primary.pgdata().resolve("pg_wal/" + unarchived));
        });
        east.run();
        primary.set("archive_mode", "on").stop().start();

        String after = SmallSegments.mark(primary, "after the break");

        for (Node node : List.of(east, west)) {
            assertThat(node.awaitProblem("wal_gap").toString()).contains(unarchived, "archiving was switched off");
        }
        assertThat(primary.hasArchived(after)).isFalse();
        assertThat(SmallSegments.marksOn(west.server())).doesNotContain("after the break");

        reseed();
        primary.awaitArchived(after);
    }

    @Test
    @Order(9)
    void belowMinFreeSpaceWalIsDroppedFarShortOfTheBacklogLimit() {
        west.stopAgent();
        east.stopAgent()
                .unset("backlog_limit")
                .set("min_free_space", ALL_THE_ROOM)
                .set("when_backlog_full", "drop")
                .run();
        String first = SmallSegments.mark(primary, "no room");
        primary.writeWal(3);

        primary.awaitArchived(first);

        assertThat(east.stopAgent().status().problemCodes()).contains("wal_dropped", "standby_given_up");
        assertThat(east.stored(first)).isEmpty();
    }

    private void reseed() {
        west.walferry("rejoin", "--reseed").ok();
        west.server().catchUpWith(primary);
        east.awaitStatus("no problem", status -> status.problemCodes().isEmpty());
    }

    private static long backlog(Report status, String key) {
        return status.json().getAsJsonObject("backlog").get(key).getAsLong();
    }
}
