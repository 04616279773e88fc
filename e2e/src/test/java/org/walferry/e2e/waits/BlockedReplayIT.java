package org.walferry.e2e.waits;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.time.Duration;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.core.Problem;
import org.walferry.core.postgres.AutoConf;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Postgres;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;

/** What makes replay wait on the standby itself, where PostgreSQL would wait for ever. */
@Story
class BlockedReplayIT {
    private static final String SNAPSHOT = "begin isolation level repeatable read; select count(*) from pg_class";

    @RegisterExtension
    final Lab lab = new Lab();

    private Node east;
    private Node west;
    private Node north;
    private Node south;

    @Test
    @Order(1)
    void aPauseIsNamedWithItsCure() throws Exception {
        Server primary = lab.server("east", Postgres.standard()).configure("max_standby_archive_delay = -1");
        east = lab.node("east").init(primary.start()).run();
        primary.sql("create table t as select generate_series(1, 100) as n");
        west = lab.standby(east, "west");

        west.server().sql("select pg_wal_replay_pause()");

        followTheFix(Complaints.await(west, "replay_paused"));
        assertThat(west.log()).contains("resolved: replay was paused");
    }

    @Test
    @Order(2)
    void aLockIsNamedAndABystanderIsNot() throws Exception {
        try (Reader bystander = Reader.on(west.server(), SNAPSHOT);
                Reader reader = Reader.on(west.server(), "begin; select from t")) {
            assertNamed(reader, "lock", "alter table t add note text");
            assertThat(bystander.isAlive()).isTrue();
        }
    }

    @Test
    @Order(3)
    void soAreASnapshotAPinAndATransactionThatKeepsATablespace() throws Exception {
        try (Reader reader = Reader.on(west.server(), SNAPSHOT)) {
            assertNamed(reader, "snapshot", "delete from t where n > 50", "vacuum (truncate off) t");
        }

        // Rows that were never visible conflict with no snapshot.
        east.server().sql("begin; insert into t values (0); rollback");
        west.server().catchUpWith(east.server());
        try (Reader reader = Reader.on(west.server(), "begin; declare c cursor for select * from t; fetch c")) {
            assertNamed(reader, "pins a page", "vacuum (truncate off) t");
        }

        east.server().sql("set allow_in_place_tablespaces = on", "create tablespace scratch location ''");
        west.server().catchUpWith(east.server());
        try (Reader reader = Reader.on(
                west.server(),
                "set temp_tablespaces = scratch; set work_mem = 64",
                "begin; declare c cursor for select count(*) over () from generate_series(1, 50000); fetch c")) {
            assertNamed(reader, "tablespace", "drop tablespace scratch");
        }
    }

    @Test
    @Order(4)
    void aServerThatReplayStoppedIsQuotedAndOneThatWasStoppedIsNot() throws Exception {
        Server standby = west.server();
        String limit = standby.postgres().major() >= 18 ? "max_active_replication_origins" : "max_replication_slots";
        standby.set(limit, "1").stop().start();
        Complaints.awaitNone(west);
        east.server()
                .sql(
                        "select pg_replication_origin_create('o' || n) from generate_series(1, 2) n",
                        "select pg_replication_origin_advance('o' || n, '0/100') from generate_series(1, 2) n");
        east.server().switchWal();

        Wait.untilAsserted(
                "the log to be quoted",
                () -> assertThat(Complaints.await(west, "postgres_down").message())
                        .contains("FATAL: could not find free replication state slot", "HINT: Increase", limit));

        Files.writeString(
                standby.pgdata().resolve("postgresql.auto.conf"), limit + " = 10\n", StandardOpenOption.APPEND);
        standby.start().catchUpWith(east.server());
        Complaints.awaitNone(west);
        standby.stop();
        assertThat(Complaints.await(west, "postgres_down").message()).doesNotContain("by itself");
        standby.start();
        Complaints.awaitNone(west);
    }

    @Test
    @Order(5)
    void aSwitchoverNamesAndEndsAReader() throws Exception {
        try (Reader reader = Reader.on(west.server(), SNAPSHOT)) {
            east.server().sql("delete from t where n > 40", "vacuum (truncate off) t");
            east.server().switchWal();
            Complaints.await(west, "replay_blocked");
            assertThat(west.walferry("switchover", "--dry-run").ok().out()).contains("session " + reader.pid());
            assertThat(reader.isAlive()).isTrue();

            assertThat(west.walferry("switchover").ok().out()).contains("ended session " + reader.pid());
        }
        assertThat(west.server().number("select count(*) from t")).isEqualTo(40);
    }

    @Test
    @Order(6)
    void aPromotionGetsPastADelayAndAReaderAndLeavesNoRecoverySettings() throws Exception {
        Server standby = east.server();
        standby.catchUpWith(west.server());
        standby.set("recovery_min_apply_delay", "1d");
        // The startup process reads its settings between two records.
        Wait.until("the delay to take hold", () -> {
            west.server().sql("insert into t values (0)");
            west.server().ship();
            return standby.is("select count(*) > 0 from pg_stat_activity where wait_event = 'RecoveryApplyDelay'");
        });
        assertThat(Complaints.await(east, "replay_paused").message()).contains("recovery_min_apply_delay");
        try (Reader bystander = Reader.on(standby, "begin; select from pg_class");
                Reader reader = Reader.on(standby, "begin; select from t")) {
            west.server().sql("alter table t rename to renamed");
            west.server().ship();
            west.crash();

            east.failOver();

            assertThat(reader.isAlive()).isFalse();
            assertThat(bystander.isAlive()).isTrue();
        }
        assertThat(standby.number("select count(*) from renamed")).isGreaterThan(40);
        assertThat(AutoConf.read(standby.pgdata()).keySet())
                .noneMatch(name -> name.matches("restore_command|recovery_.*|primary_.*|wal_retrieve.*|hot_standby"));
        standby.await("select current_setting('restore_command') = ''");
        assertThat(standby.column("select name from pg_settings where pending_restart"))
                .isEmpty();
    }

    @Test
    @Order(7)
    void aReplacedPrimaryListsItsSuccessorAsThePrimary() {
        west.run().awaitProblem("replaced");

        assertThat(west.walferry("status").out())
                .containsPattern("\neast +primary +connected ")
                .doesNotContain("Promoted");
        west.stopAgent();
    }

    @Test
    @Order(8)
    void aFastPromotionEndsAReaderAndNamesTheReplicaThatCommitsWaitFor() throws Exception {
        east.walferry("remove", "west").ok();
        north = lab.standby(east, "north");
        north.server().set("synchronous_standby_names", "replica");
        assertThat(north.walferry("switchover", "--dry-run").ok().out())
                .contains("synchronous_standby_names names another standby: replica");
        String said;
        try (Reader reader = Reader.on(north.server(), "begin; select from renamed")) {
            east.server().sql("drop table renamed");
            east.server().ship();
            north.server().await("select count(*) > 0 from pg_locks where not granted");
            east.crash();

            said = north.walferry("promote", "--fast").ok().out();

            assertThat(said)
                    .contains(
                            "ended session " + reader.pid(),
                            "synchronous_standby_names names another standby: replica");
        }
        north.server().sql(Complaints.sqlIn(said));
        north.server().sql("create table committed ()");
    }

    @Test
    @Order(9)
    void aRecoveryTargetSetByHandIsNamedAndDoesNotCutAPromotionShort() throws Exception {
        north.walferry("remove", "east").ok();
        south = lab.standby(north, "south");
        south.server().set("recovery_target_name", "halfway").stop().start();
        north.server().sql("select pg_create_restore_point('halfway')", "create table afterwards ()");
        north.server().ship();
        south.server().await("select pg_get_wal_replay_pause_state() = 'paused'");
        assertThat(Complaints.await(south, "replay_paused").message()).contains("recovery target");
        north.crash();

        south.failOver();

        assertThat(south.server().number("select count(*) from afterwards")).isZero();
    }

    @Test
    @Order(10)
    void aStartThatFailsStaysNamedAndBlocksAPromotionUntilItIsRepaired() throws Exception {
        south.walferry("remove", "north").ok();
        Node last = lab.standby(south, "last").stopAgent();
        Path conf = last.server().pgdata().resolve("postgresql.conf");
        String sound = Files.readString(conf);
        last.server().stop().configure("work_mme = 1MB");

        last.run();

        Complaints.await(last, "postgres_failed");
        Wait.holds(
                "the failure to stand between two attempts",
                Duration.ofSeconds(6),
                () -> Complaints.of(last).stream()
                        .anyMatch(problem -> problem.message().contains("work_mme")));
        south.crash();
        last.trigger("");
        assertThat(Complaints.await(last, "promotion_held").message()).contains("work_mme");
        Files.writeString(conf, sound);
        last.server().awaitWritable();
    }

    private void assertNamed(Reader reader, String cause, String... onPrimary) throws InterruptedException {
        east.server().sql(onPrimary);
        east.server().switchWal();
        Problem problem = Complaints.await(west, "replay_blocked");
        assertThat(problem.message()).contains("session " + reader.pid() + " ", cause);
        followTheFix(problem);
    }

    private void followTheFix(Problem problem) {
        west.server().sql(Complaints.sqlIn(problem.fix()));
        west.server().catchUpWith(east.server());
        Complaints.awaitNone(west);
    }
}
