package org.walferry.e2e.compatibility;

import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.e2e.compatibility.Upgrades.assertRuns;
import static org.walferry.e2e.compatibility.Upgrades.upgrade;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Distribution;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Postgres;
import org.walferry.e2e.harness.Processes;
import org.walferry.e2e.harness.Running;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.SmallSegments;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;
import org.walferry.e2e.harness.Workload;

/** Hosts are upgraded in the middle of a promotion and of a rejoin that the last release began. */
@Story
class UpgradeMidwayIT {
    @RegisterExtension
    final Lab lab = new Lab().asShipped();

    private Path released;
    private Node east;
    private Node west;
    private Node north;
    private Workload workload;

    @BeforeAll
    void makeAClusterOfTheLastRelease() throws IOException {
        released = LastRelease.installIn(lab);
        Server first = SmallSegments.start(lab, lab.path("east-data"));
        east = node("east")
                .init(first, "--pg-bin", withEndlessRewind(first.postgres()))
                .run();
        west = node("west")
                .set("fence_command", "test -e " + lab.path("fenced"))
                .join(east)
                .run();
        north = node("north").join(east).run();
        north.awaitStandby().server().catchUpWith(first);
        west.awaitStandby().server().catchUpWith(first);
        first.await("select count(*) = 1 from pg_stat_replication where sync_state in ('sync', 'quorum')");
        workload = lab.workload(first).awaitMore(20);
    }

    @Test
    @Order(1)
    void aBlockedPromotionStaysBlockedThroughTheUpgrade() {
        east.crash();
        workload.close();
        west.trigger("");
        west.awaitProblem("promotion_held");
        assertRuns(west, released);

        upgrade(west);

        assertThat(west.awaitProblem("promotion_held").toString()).contains("fence_command");
        assertThat(west.server().inRecovery()).isTrue();
    }

    @Test
    @Order(2)
    void theNewAgentFinishesItAndAnOldStandbyFollows() {
        lab.write(lab.path("fenced"), "");

        west.server().awaitWritable();

        assertThat(workload.missingFrom(west.server())).isEmpty();
        west.awaitStatus("role primary", status -> status.text("role").equals("primary"));
        north.server().catchUpWith(west.server());
        assertRuns(north, released);
        assertThat(west.triggerFile()).doesNotExist();
    }

    @Test
    @Order(3)
    void theLastReleaseRefusesAMigratedHome() {
        for (String command : List.of("status", "run", "rejoin")) {
            lab.exec(released, command, "--home", west.home()).fails("has format 2", "upgrade Walferry");
        }
        assertThat(west.server().inRecovery()).isFalse();
    }

    @Test
    @Order(4)
    void aNewRejoinIsRefusedBesideAnOldAgent() {
        // Its pg_wal then has what the failover left behind, and it needs a rewind.
        east.server().start().sql("set synchronous_commit = local", "insert into marks values ('left behind')");
        Running rejoin = east.run().begin("rejoin");
        Wait.until("pg_rewind to begin", () -> Files.exists(lab.path("rewinding")) || !rejoin.isAlive());
        assertThat(rejoin.isAlive()).as(rejoin::text).isTrue();
        Processes.killTree(rejoin.process().toHandle());
        east.awaitStatus("the unfinished rejoin", status -> status.complainsOf("rejoin has not finished"));

        east.installed(Distribution.launcher()).walferry("rejoin").fails("earlier release", "restart");

        lab.exec(released, "status", "--json", "--home", east.home()).ok();
    }

    @Test
    @Order(5)
    void anUnfinishedRejoinKeepsTheServerDownUntilTheNewCommandFinishesIt() throws IOException {
        upgrade(east).awaitProblem("rejoin_unfinished");
        assertThat(east.server().isRunning()).isFalse();

        assertThat(east.walferry("rejoin").ok().out()).contains("cut short", "is now a standby of west");

        east.server().catchUpWith(west.server());
        assertThat(workload.missingFrom(east.server())).isEmpty();
        assertThat(SmallSegments.marksOn(east.server())).isEmpty();
        try (Stream<Path> files = Files.walk(east.home().resolve("archive/aside"))) {
            assertThat(files).as("what the first attempt saved").anyMatch(file -> file.endsWith("commits.tsv"));
        }
    }

    private Node node(String name) {
        return Upgrades.nodeOf(released, lab, name).set("tail", "sync");
    }

    /** The same programs, but for a pg_rewind that never ends. */
    private Path withEndlessRewind(Postgres postgres) {
        Path bin = lab.directory("bin");
        lab.exec("sh", "-c", "ln -s \"$0\"/* \"$1\"", postgres.binDir(), bin).ok();
        Path rewind = lab.write(bin.resolve("pg_rewind"), """
                #!/bin/sh
                touch %s
                exec sleep 600
                """.formatted(lab.path("rewinding")));
        lab.exec("chmod", "+x", rewind).ok();
        return bin;
    }
}
