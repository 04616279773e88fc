package org.walferry.e2e.roles;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Processes;
import org.walferry.e2e.harness.SmallSegments;
import org.walferry.e2e.harness.Tmpfs;
import org.walferry.e2e.harness.Wait;

class ReplacedOnAFullDiskIT {
    @RegisterExtension
    final Lab lab = new Lab();

    @Test
    void writesEndAtOnceAndReadsComeBackWithTheRoom() throws IOException {
        Tmpfs disk = Tmpfs.mount(lab, "disk", "size=256m").assumeMounted();
        Node east = lab.node("east", disk.dir().resolve("home"))
                .init(SmallSegments.start(lab, disk.dir().resolve("data")))
                .run();
        Node west = lab.standby(east, "west");
        long writer = east.server().pid();
        east.agent().signal("STOP");
        west.walferry("promote", "--force").ok();
        Path filler = disk.fillBut(0);

        east.agent().signal("CONT");

        Wait.until("the writable server to end", () -> !Processes.isAlive(writer));
        assertThat(east.server().pgdata().resolve("standby.signal")).exists();
        east.awaitProblem("replaced");
        Files.delete(filler);
        east.awaitStandby();
    }

    @Test
    void aNodeThatCouldNotStoreTheNewsNamesTheWayBack() throws IOException {
        Tmpfs disk = Tmpfs.mount(lab, "disk", "size=16m").assumeMounted();
        Node east = lab.node("east", disk.dir().resolve("home"))
                .set("archive_dir", lab.path("east-archive"))
                .set("min_free_space", "1MB")
                .init(SmallSegments.start(lab, lab.path("east-data")))
                .run();
        Node west = lab.standby(east, "west");
        east.agent().signal("STOP");
        west.walferry("promote", "--force").ok();
        Path filler = disk.fillBut(0);
        east.agent().signal("CONT");
        east.awaitStandby().killAgent();
        west.crash();
        Files.delete(filler);

        assertThat(east.run().awaitProblem("primary_in_recovery").toString()).contains("SELECT pg_promote()");
        east.server().sql("select pg_promote()");

        east.awaitStatus("timeline 2", status -> status.text("timeline").equals("2"));
        east.server().await("select current_setting('wal_keep_size') = '0'");
    }
}
