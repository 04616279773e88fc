package org.walferry.e2e.failover;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Ports;
import org.walferry.e2e.harness.Result;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Tmpfs;
import org.walferry.e2e.harness.Wait;

@Story
class SeedingIT {
    private static final String CHECKSUM = "select md5(string_agg(note, '' order by n)) from notes";

    @RegisterExtension
    final Lab lab = new Lab();

    private Node east;

    @Test
    @Order(1)
    void aColdCopyIsAdopted() {
        east = lab.node("east").set("required_copies", 0).init().run();
        Server primary = east.server();
        primary.sql("create table notes as select n, md5(n::text) as note from generate_series(1, 50000) n");
        primary.stop();
        Server copy = lab.serverAt(lab.path("cold-data"), primary.postgres(), Ports.next());
        lab.exec("cp", "-a", primary.pgdata(), copy.pgdata()).ok();
        primary.start().sql("delete from notes where n % 7 = 0");
        assertAdopted("cold", copy);
    }

    @Test
    @Order(2)
    void aBaseBackupIsAdopted() {
        Server primary = east.server();
        assumeTrue(primary.postgres().has("pg_basebackup"), "the embedded binaries lack pg_basebackup");
        Server copy = lab.serverAt(lab.path("hot-data"), primary.postgres(), Ports.next());
        lab.exec(
                        primary.postgres().program("pg_basebackup"),
                        "-h",
                        lab.dir(),
                        "-p",
                        primary.port(),
                        "-D",
                        copy.pgdata(),
                        "--checkpoint=fast",
                        "--no-sync",
                        "--write-recovery-conf")
                .ok();
        primary.sql("delete from notes where n % 11 = 0");
        assertAdopted("hot", copy);
    }

    @Test
    @Order(3)
    void anyOtherDirectoryIsRefusedUntouched() {
        Path photos = lab.directory("photos");
        lab.write(photos.resolve("cat.jpg"), "meow");
        Server stranger = lab.initdb(lab.path("stranger"), east.server().postgres());
        Node guest = lab.node("guest");
        Path invite = east.invite(guest);
        for (Path pgdata : List.of(photos, stranger.pgdata())) {
            String before = listing(pgdata);
            guest.walferry(
                            "join",
                            invite,
                            "--pgdata",
                            pgdata,
                            "--pg-bin",
                            stranger.postgres().binDir())
                    .fails(pgdata.toString());
            assertThat(listing(pgdata)).isEqualTo(before);
            assertThat(guest.home()).doesNotExist();
        }
    }

    @Test
    @Order(4)
    void anInterruptedSeedStartsAgainTablespacesIncluded() {
        Server primary = east.server();
        Path space = lab.directory("space");
        primary.sql("create tablespace space location '" + space + "'", "alter table notes set tablespace space");
        Node west = lab.node("west").behindRelay().join(east, "--tablespace", space + "=" + lab.path("west-space"));
        west.relay().slow(1024 * 1024);
        west.run();
        Wait.until("the backup to be under way", () -> west.relay().bytesIn() > 512 * 1024);
        west.killAgent();
        assertThat(west.server().isRunning()).isFalse();
        assertThat(listing(west.home())).doesNotContain("backup.json");

        west.relay().slow(0);
        west.run().awaitStandby().server().catchUpWith(primary);
        assertThat(west.server().text(CHECKSUM)).isEqualTo(primary.text(CHECKSUM));
        assertThat(west.server().text("select pg_tablespace_location(oid) from pg_tablespace where spcname = 'space'"))
                .isEqualTo(lab.path("west-space").toString());
    }

    @Test
    @Order(5)
    void onATightDiskTheBackupIsStoredOnceAndUnpackedWhenThereIsRoom() throws IOException {
        Tmpfs disk = Tmpfs.mount(lab, "tight", "size=400m").assumeMounted();
        Server copy = lab.serverAt(disk.dir().resolve("data"), east.server().postgres(), Ports.next());
        long reserve = 200L << 20;
        Node tight = lab.node("tight")
                .using(copy)
                .set("archive_dir", disk.dir().resolve("archive"))
                .set("min_free_space", reserve + "B")
                .join(east, "--tablespace", lab.path("space") + "=" + disk.dir().resolve("space"));
        long databases = east.server().number("select sum(pg_database_size(oid))::bigint from pg_database");
        // Enough for the cluster, and not for its compressed copy as well.
        Path filler = disk.fillBut(reserve + databases + (2 << 20));

        tight.run().awaitProblem("seed_failed");
        assertThat(tight.log()).containsOnlyOnce("stored base backup").doesNotContain("is dropped");

        Files.delete(filler);
        tight.awaitStandby().server().catchUpWith(east.server());
        assertThat(tight.log()).containsOnlyOnce("stored base backup");
    }

    private void assertAdopted(String name, Server copy) {
        Path witness = lab.write(copy.pgdata().resolve("only-in-this-copy"), "");
        Node node = lab.node(name).using(copy).join(east).run().awaitStandby();
        copy.catchUpWith(east.server());
        assertThat(copy.text(CHECKSUM)).isEqualTo(east.server().text(CHECKSUM));
        assertThat(copy.number("select count(*) from pg_stat_wal_receiver")).isZero();
        assertThat(witness).exists();
        node.crash();
    }

    private static String listing(Path directory) {
        return Result.of("find", directory, "-printf", "%p %s %T@ %m\\n").ok().out();
    }
}
