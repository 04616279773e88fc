package org.walferry.e2e.layout;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Account;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Ports;
import org.walferry.e2e.harness.Postgres;
import org.walferry.e2e.harness.Result;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Tmpfs;

/** One primary with every awkward layout at once, and standbys of it on the same host. */
@Story
class LayoutsIT {
    private static final int SMALL_FILES = Integer.getInteger("walferry.smallFiles", 1_000);

    @RegisterExtension
    final Lab lab = new Lab();

    private Node east;
    private Node west;
    private Server primary;
    private Server standby;

    @Test
    @Order(1)
    void aClusterWhoseFilesComeAndGoIsSeededThroughAwkwardPaths() throws IOException {
        primary = lab.initdb(
                lab.path("it's 100% däta"),
                Postgres.standard(),
                "--allow-group-access",
                "--waldir=" + lab.path("wal disk"));
        primary.configure(
                        "recovery_target_name = 'long ago'",
                        "recovery_min_apply_delay = 1h",
                        "primary_conninfo = 'host=/nowhere'")
                .start();
        primary.sql(
                "create tablespace early location '" + lab.directory("early") + "'",
                "create table in_early tablespace early as select 1 as n",
                "create unlogged table scratch as select 1 as n",
                "select pg_create_physical_replication_slot('theirs')");
        Path many = Files.createDirectory(primary.pgdata().resolve("many"));
        for (int i = 0; i < SMALL_FILES; i++) {
            Files.writeString(many.resolve("file-" + i), "content " + i);
        }
        Account.give(many);
        lab.exec("chmod", "-R", "u=rwX,g=rX,o=", many).ok();
        lab.exec("mkdir", "-m", "0", primary.pgdata().resolve("lost+found")).ok();
        east = lab.node("east").init(primary).run();
        standby = lab.serverAt(lab.path("the stand'by, 100% ünusual"), primary.postgres(), Ports.next());
        west = lab.node("west", lab.path("a very long home ".repeat(8).strip())).using(standby);
        west.join(east, "--tablespace", lab.path("early") + "=" + lab.path("early here"));
        west.trigger("");

        AtomicBoolean seeded = new AtomicBoolean();
        CompletableFuture<Void> churn = CompletableFuture.runAsync(() -> churnUntil(seeded));
        west.run().awaitStandby();
        seeded.set(true);
        churn.join();
        standby.catchUpWith(primary);

        assertThat(standby.inRecovery()).isTrue();
        assertThat(standby.number("select count(*) from churned"))
                .isEqualTo(primary.number("select count(*) from churned"));
        assertThat(standby.pgdata().resolve("many").toFile().list()).hasSize(SMALL_FILES);
        assertThat(standby.column("select slot_name from pg_replication_slots")).isEmpty();
        assertThat(standby.pgdata().resolve("pg_wal").toRealPath()).startsWith(standby.pgdata());
    }

    @Test
    @Order(2)
    void modesMatchTheSourceAndNothingStoredIsReadableByOthers() {
        assertThat(Result.of(
                                "find",
                                standby.pgdata() + "/base",
                                standby.pgdata() + "/global",
                                lab.path("early here"),
                                "-printf",
                                "%y%m\\n")
                        .ok()
                        .out()
                        .lines())
                .containsOnly("d750", "f640");
        assertThat(Result.of("find", west.home() + "/archive", "-perm", "/077")
                        .ok()
                        .out())
                .isEmpty();
    }

    @Test
    @Order(3)
    void aTablespaceMadeLaterNeverLandsInThePrimarysDirectory() {
        Path late = lab.directory("late");
        primary.sql(
                "create tablespace late location '" + late + "'",
                "create table in_late tablespace late as select 2 as n");
        standby.catchUpWith(primary);
        standby.kill();
        west.stopAgent().run().awaitStandby();
        standby.catchUpWith(primary);

        assertThat(standby.number("select sum(n) from (table in_early union table in_late) as both_of_them"))
                .isEqualTo(3);
        assertThat(standby.column("select pg_tablespace_location(oid) from pg_tablespace where oid > 16383"))
                .hasSize(2)
                .contains(lab.path("early here").toString())
                .doesNotContain(late.toString());

        primary.sql("drop table in_late, in_early", "drop tablespace late", "drop tablespace early");
        standby.catchUpWith(primary);
        assertThat(standby.pgdata().resolve("pg_tblspc")).isEmptyDirectory();
    }

    @Test
    @Order(4)
    void aColdCopyOnThreeFileSystemsIsAdoptedButNotWhileItSharesTheSourcesWalDirectory() throws IOException {
        Server copy = lab.serverAt(lab.path("cold-copy"), primary.postgres(), Ports.next());
        lab.exec("rmdir", primary.pgdata().resolve("lost+found")).ok();
        lab.exec("rm", "-r", primary.pgdata().resolve("many")).ok();
        primary.stop();
        lab.exec("cp", "-a", primary.pgdata(), copy.pgdata()).ok();
        Path ownWal = Tmpfs.mount(lab, "second disk", "size=8g").dir().resolve("own wal");
        lab.exec("cp", "-a", lab.path("wal disk"), ownWal).ok();
        primary.start();
        Node north = lab.node("north")
                .using(copy)
                .set(
                        "archive_dir",
                        Tmpfs.mount(lab, "third disk", "size=512m").dir().resolve("archive"));
        Object[] join = {
            "join",
            east.invite(north),
            "--pgdata",
            copy.pgdata(),
            "--pg-port",
            copy.port(),
            "--pg-bin",
            copy.postgres().binDir(),
            "--listen",
            north.listen()
        };
        north.walferry(join).fails("shares", "wal disk");

        lab.exec("ln", "-sfn", ownWal, copy.pgdata().resolve("pg_wal")).ok();
        for (String stale : List.of("recovery.signal", "promote", "adopted")) {
            lab.write(copy.pgdata().resolve(stale), "");
        }
        north.walferry(join).ok();
        north.run().awaitStandby();
        copy.catchUpWith(primary);

        assertThat(copy.inRecovery()).isTrue();
        assertThat(copy.pgdata().resolve("adopted")).exists();
        assertThat(copy.pgdata().resolve("pg_wal").toRealPath()).isEqualTo(ownWal);
    }

    @Test
    @Order(5)
    void unloggedTablesAreEmptyAfterAFailover() {
        east.crash();
        west.failOver();

        assertThat(standby.number("select count(*) from scratch")).isZero();
        assertThat(standby.number("select count(*) from churned")).isPositive();
    }

    private void churnUntil(AtomicBoolean done) {
        do {
            primary.sql(
                    "drop table if exists churned",
                    "create table churned as select generate_series(1, 5000) as n",
                    "create temporary table passing as table churned",
                    "delete from churned where n > 1000",
                    "vacuum churned",
                    "insert into churned select generate_series(1, 3000)");
        } while (!done.get());
    }
}
