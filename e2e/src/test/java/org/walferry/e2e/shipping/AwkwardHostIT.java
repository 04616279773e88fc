package org.walferry.e2e.shipping;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Ports;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.SmallSegments;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Tmpfs;

/** Paths, mounts and server settings that trip up shell commands and standbys. Every command runs under LANG=C. */
@Story
class AwkwardHostIT {
    private static final String ODD = "it's 100%f \"é\" $HOME";

    /** Several times what the address of a Unix socket can hold. */
    private static final String LONG = ("long".repeat(25) + "/").repeat(4);

    @RegisterExtension
    final Lab lab = new Lab();

    private Tmpfs noexec;
    private Node east;
    private Node west;
    private Server primary;
    private Server standby;

    @Test
    @Order(1)
    void spacesQuotesPercentSignsAccentsAndALongHomeWork() {
        noexec = Tmpfs.mount(lab, "noexec", "size=16m,noexec");
        // pg_ctl itself cannot start a server whose path holds a double quote or a dollar sign.
        Path data = lab.directory("the owner's 100%p données");
        primary = SmallSegments.start(lab, data.resolve("east-data"))
                .configure("archive_mode = always")
                .stop()
                .start();
        east = awkwardNode("east").init(primary).run();
        standby = lab.serverAt(data.resolve("west-data"), primary.postgres(), Ports.next());
        west = awkwardNode("west").using(standby).join(east).run().awaitStandby();

        primary.awaitArchived(SmallSegments.mark(primary, "odd"));

        SmallSegments.awaitMark(standby, "odd");
        assertThat(west.status().text("state")).isEqualTo("replaying");
    }

    @Test
    @Order(2)
    void nativeLibrariesLoadThoughTheTemporaryDirectoryIsNoexec() throws IOException {
        Path program = noexec.assumeMounted().dir().resolve("true");
        lab.exec("cp", "/bin/true", program).ok();
        lab.exec("bash", "-c", "\"$0\"", program).exits(126);

        assertThat(Files.readString(Path.of("/proc/" + west.agent().pid() + "/maps")))
                .contains("zstd-jni", "tcnative");
    }

    @Test
    @Order(3)
    void anInheritedArchiveModeAlwaysMakesNoLoop() {
        assertThat(primary.text("show archive_mode")).isEqualTo("always");

        standby.catchUpWith(primary);

        assertThat(standby.text("show archive_mode")).isEqualTo("on");
        assertThat(standby.number("select archived_count + failed_count from pg_stat_archiver"))
                .isZero();
        assertThat(standby.pgdata().resolve("pg_wal/archive_status")).isDirectoryNotContaining("glob:**.ready");
    }

    @Test
    @Order(4)
    void limitsRaisedOnThePrimaryAreRaisedOnTheStandby() {
        primary.set("max_connections", "150")
                .set("max_locks_per_transaction", "200")
                .set("max_prepared_transactions", "5");
        primary.stop().start();

        SmallSegments.mark(primary, "raised");

        SmallSegments.awaitMark(standby, "raised");
        assertThat(standby.number("show max_connections")).isGreaterThanOrEqualTo(150);
    }

    @Test
    @Order(5)
    void aPromotionWorksEvenIfTheRaisedLimitIsStillInTheTail() {
        primary.set("max_worker_processes", "20").stop().start();
        primary.sql("insert into marks values ('last')");
        String written = primary.text("select pg_current_wal_flush_lsn()");
        west.awaitStatus(
                "the tail",
                status -> primary.is("select '" + status.text("durable_lsn") + "'::pg_lsn >= '" + written + "'"));
        east.crash();

        west.failOver();

        assertThat(SmallSegments.marksOn(standby)).containsExactly("odd", "raised", "last");
        assertThat(west.stored(standby.ship())).isPresent();
    }

    private Node awkwardNode(String name) {
        return lab.node(name, lab.directory(ODD + "/" + LONG).resolve(name + " " + ODD))
                .env("LC_ALL", "C")
                .env("TMPDIR", noexec.dir().toString());
    }
}
