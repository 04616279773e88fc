package org.walferry.e2e.shipping;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.util.Map;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Ports;
import org.walferry.e2e.harness.Postgres;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.SmallSegments;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;

/** WAL from a server that only looks like the primary never displaces the real one's. */
@Story
class WrongPrimaryIT {
    /** What docs/guarantees.md allows a shutdown while no standby answers. */
    private static final String SHUTDOWN_SECONDS = "40";

    @RegisterExtension
    final Lab lab = new Lab();

    private Node east;
    private Node west;
    private Server primary;
    private String contested;
    private byte[] firstCopy;

    @BeforeAll
    void startCluster() {
        primary = SmallSegments.start(lab, lab.path("east-data"));
        east = lab.node("east").init(primary).run();
        west = lab.standby(east, "west");
        SmallSegments.awaitProtection(east);
    }

    @Test
    @Order(1)
    void thePrimaryStopsInBoundedTimeWhileTheStandbyIsAwayAndKeepsItsWal() {
        west.stopAgent();
        String segment = SmallSegments.mark(primary, "before the stop");

        primary.pgCtl("stop", "-m", "fast", "-t", SHUTDOWN_SECONDS).ok();

        assertThat(primary.hasArchived(segment)).isFalse();
        assertThat(primary.log()).contains("cannot archive " + segment, "it has not reached west");
    }

    @Test
    @Order(2)
    void aCopyThatInheritedTheArchiveCommandIsRefused() throws IOException {
        east.stopAgent();
        lab.exec("cp", "-a", primary.pgdata(), lab.path("copy-data")).ok();
        lab.exec("cp", "-a", primary.pgdata(), lab.path("snapshot-data")).ok();
        lab.exec("cp", "-a", east.home(), lab.path("snapshot-home")).ok();
        west.run();
        east.run();
        contested = SmallSegments.mark(primary.start(), "original");
        primary.awaitArchived(contested);
        firstCopy = Files.readAllBytes(west.awaitStored(contested));

        int port = Ports.next();
        Server copy = lab.serverAt(lab.path("copy-data"), primary.postgres(), port)
                .configure("port = " + port)
                .start();
        assertThat(SmallSegments.mark(copy, "impostor")).isEqualTo(contested);

        Wait.untilAsserted(
                "the refusal", () -> assertThat(copy.log()).contains("refused " + contested, "copy of the primary"));
        assertThat(copy.hasArchived(contested)).isFalse();
        assertThat(west.awaitStored(contested)).hasBinaryContent(firstCopy);
        copy.kill();
    }

    @Test
    @Order(3)
    void aSnapshotOfTheWholeHostIsRefusedByTheStandby() {
        swapWithSnapshot();
        assertThat(SmallSegments.mark(primary.start(), "impostor")).isEqualTo(contested);
        String beyond = SmallSegments.mark(primary, "impostor");
        primary.sql("insert into marks values ('impostor')");
        String open = primary.text("select pg_walfile_name(pg_current_wal_lsn())");

        east.run();

        assertThat(east.awaitProblem("primary_behind_standby").toString()).contains(contested, "snapshot");
        assertThat(primary.hasArchived(contested)).isFalse();
        assertThat(west.awaitStored(contested)).hasBinaryContent(firstCopy);
        assertThat(west.stored(beyond))
                .as("what the snapshot wrote after the refused file")
                .isEmpty();
        assertThat(west.home().resolve("archive/tail")).isDirectoryNotContaining("glob:**" + open + "*");
    }

    @Test
    @Order(4)
    void theRealPrimaryCarriesOnAfterwards() {
        swapWithSnapshot();
        primary.start();
        east.run();

        primary.awaitArchived(SmallSegments.mark(primary, "carried on"));

        SmallSegments.awaitMark(west.server(), "carried on");
        assertThat(SmallSegments.marksOn(west.server())).containsExactly("before the stop", "original", "carried on");
    }

    @Test
    @Order(5)
    void anUpgradedPrimaryIsRefusedByBothIdentifiersAndVersions() {
        // As pg_upgrade leaves it: a new cluster of another major beside the old one, with the old one's settings.
        int major = primary.postgres().major() == 18 ? 19 : 18;
        Server upgraded = lab.initdb(lab.path("upgraded-data"), Postgres.major(major), "--wal-segsize=1")
                .configure("archive_mode = on")
                .start()
                .set("archive_command", primary.text("show archive_command"));
        String[] explanation = {
            identifierOf(upgraded) + " (PostgreSQL " + major + ")",
            identifierOf(primary) + " (PostgreSQL " + primary.postgres().major() + ")",
            "`walferry init` with a new --home"
        };

        upgraded.switchWal();

        Wait.untilAsserted("the refusal", () -> assertThat(upgraded.log()).contains(explanation));
        assertThat(upgraded.number("select archived_count from pg_stat_archiver"))
                .isZero();
        upgraded.kill();
    }

    @Test
    @Order(6)
    void aRecreatedPrimaryIsRefusedByBothIdentifiers() throws IOException {
        String oldIdentifier = identifierOf(primary);
        String archiveCommand = primary.text("show archive_command");
        primary.kill();
        Files.move(primary.pgdata(), lab.path("old-data"));
        Server recreated = SmallSegments.start(lab, primary.pgdata()).set("archive_command", archiveCommand);
        String[] explanation = {oldIdentifier, identifierOf(recreated), "walferry init"};

        String segment = recreated.switchWal();

        Wait.untilAsserted("the refusal", () -> assertThat(recreated.log()).contains(explanation));
        east.stopAgent().run();
        assertThat(east.awaitProblem("agent_cannot_start").toString()).contains(explanation);
        new Hook(lab, east)
                .archive(segment, recreated.pgdata().resolve("pg_wal/" + segment))
                .fails(explanation);
        assertThat(recreated.number("select archived_count from pg_stat_archiver"))
                .isZero();
    }

    @Test
    @Order(7)
    void theOldArchiveStaysRestorable() {
        Server restored = lab.serverAt(lab.path("restored-data"), primary.postgres(), Ports.next());

        west.walferry("restore", "--to", restored.pgdata(), "--pg-port", restored.port())
                .ok();

        assertThat(SmallSegments.marksOn(restored)).containsExactly("before the stop", "original", "carried on");
    }

    private void swapWithSnapshot() {
        east.killAgent();
        primary.pgCtl("stop", "-m", "immediate").ok();
        Map.of(primary.pgdata(), lab.path("snapshot-data"), east.home(), lab.path("snapshot-home"))
                .forEach((live, snapshot) -> {
                    lab.exec("mv", live, lab.path("swapping")).ok();
                    lab.exec("mv", snapshot, live).ok();
                    lab.exec("mv", lab.path("swapping"), snapshot).ok();
                });
    }

    private static String identifierOf(Server server) {
        return server.text("select system_identifier from pg_control_system()");
    }
}
