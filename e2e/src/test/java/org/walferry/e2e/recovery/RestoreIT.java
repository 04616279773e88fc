package org.walferry.e2e.recovery;

import static org.assertj.core.api.Assertions.assertThat;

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
import org.walferry.e2e.harness.Running;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;

/** A single host that backs up to its own archive, and goes back in time from it. */
@Story
class RestoreIT {
    private static final String ROWS = "select n from t order by n";

    @RegisterExtension
    final Lab lab = new Lab();

    private Node east;
    private Server live;
    private String afterTwo;
    private String xidOfThree;
    private String lsnAfterFour;
    private String segmentOfFive;

    @Test
    @Order(1)
    void aPrimaryWithNoStandbyBacksUpToItsOwnArchive() {
        east = lab.node("east")
                .set("archive_dir", lab.path("other disk"))
                .init()
                .run();
        live = east.server();
        Restored.from(east, "too-early").result().fails("no base backup");
        live.sql(
                "create tablespace early location '" + lab.directory("early") + "'",
                "create table t (n int) tablespace early",
                "insert into t values (1)");

        assertThat(east.walferry("backup").ok().out()).contains("on east");

        live.sql("insert into t values (2)");
        afterTwo = live.text("select clock_timestamp()");
        xidOfThree = live.text("insert into t values (3) returning pg_current_xact_id()");
        live.sql("select pg_create_restore_point('it''s 100%')", "insert into t values (4)");
        lsnAfterFour = live.text("select pg_current_wal_insert_lsn()");
        live.ship();
        live.set("max_connections", "150").stop().start();
        live.sql(
                "create tablespace late location '" + lab.directory("late") + "'",
                "alter table t set tablespace late",
                "insert into t values (5)");
        segmentOfFive = live.ship();
        east.stopAgent();
    }

    @Test
    @Order(2)
    void eachKindOfTargetGivesExactlyItsRowsWithNoAgent() {
        assertThat(Restored.from(east, "immediate", "--immediate").lookAndStop(ROWS))
                .containsExactly("1");
        assertThat(Restored.from(east, "time", "--time", afterTwo).lookAndStop(ROWS))
                .containsExactly("1", "2");
        assertThat(Restored.from(east, "before-xid", "--xid", xidOfThree, "--exclusive")
                        .lookAndStop(ROWS))
                .containsExactly("1", "2");
        Restored atName = Restored.from(east, "it's 100% a näme", "--name", "it's 100%");
        assertThat(atName.lookAndStop(ROWS)).containsExactly("1", "2", "3");
        assertThat(atName.result().out()).contains("Last commit applied: transaction " + xidOfThree);
        assertThat(Restored.from(east, "lsn", "--lsn", lsnAfterFour).lookAndStop(ROWS))
                .containsExactly("1", "2", "3", "4");
    }

    @Test
    @Order(3)
    void aSideCopyTouchesNoLiveDirectoryAndItsTimelineNeverEntersTheArchive() {
        east.run();
        Restored restored = Restored.from(east, "end");
        Server copy = restored.ok();
        assertThat(command(restored, "Connect:")).contains("psql -h " + lab.dir() + " -p " + copy.port() + " ");
        assertThat(copy.column(ROWS)).containsExactly("1", "2", "3", "4", "5");
        copy.sql("delete from t", "checkpoint");
        copy.switchWal();

        assertThat(copy.column("select pg_tablespace_location(oid) from pg_tablespace where oid > 16383"))
                .hasSize(2)
                .allMatch(location -> location.startsWith(copy.pgdata() + "/"));
        assertThat(copy.text("show archive_mode")).isEqualTo("off");
        copy.await("select current_setting('restart_after_crash') = 'on'");
        copy.stop().start();
        assertThat(copy.timeline()).isEqualTo(2);
        copy.stop();
        live.stop().start();
        assertThat(live.column(ROWS)).hasSize(5);
        live.ship();
        assertThat(east.stored("00000002.history")).isEmpty();
    }

    @Test
    @Order(4)
    void aPausedCopyAnswersQueriesPastARaisedLimitAndOpensWithNoHelp() {
        Path mapped = lab.path("mapped");
        Server copy = Restored.from(
                        east, "paused", "--action", "pause", "--tablespace", lab.path("late") + "=" + mapped)
                .ok();

        assertThat(copy.text("select pg_get_wal_replay_pause_state()")).isEqualTo("paused");
        assertThat(copy.column(ROWS)).hasSize(5);
        assertThat(copy.column("select pg_tablespace_location(oid) from pg_tablespace"))
                .contains(mapped.toString());
        copy.pgCtl("promote").ok();
        copy.sql("insert into t values (6)");
        copy.stop();
    }

    @Test
    @Order(5)
    void aCopyThatWasShutDownWaitsAtItsTargetWhenStarted() {
        Restored restored = Restored.from(east, "it's stopped", "--action", "shutdown", "--xid", xidOfThree);
        Server copy = restored.ok();
        assertThat(copy.isRunning()).isFalse();

        paste(restored, "Start it:");
        copy.await("select pg_get_wal_replay_pause_state() = 'paused'");
        paste(restored, "Promote it:");

        assertThat(copy.column(ROWS)).containsExactly("1", "2", "3");
        paste(restored, "Stop it:");
        assertThat(copy.isRunning()).isFalse();
    }

    @Test
    @Order(6)
    void whatCannotWorkIsRefusedBeforeAnyCopying() {
        Result plan = Restored.from(east, "never", "--dry-run", "--time", afterTwo.replace("+00", ""))
                .result()
                .ok();
        assertThat(plan.out()).contains("has no zone", "Backup:", "Last commit:");
        Restored.from(east, "never", "--time", "2001-01-01T00:00Z").result().fails("cannot reach", "on timeline 1");
        Restored.from(east, "never", "--as-primary").result().fails("still running");
        east.walferry("restore", "--to", lab.path("never"), "--pg-port", live.port())
                .fails("in use");
        east.walferry("restore", "--to", lab.path("never"), "--pg-port", live.port(), "--dry-run")
                .fails("in use");
        Restored.from(east, "never", "--dry-run", "--tablespace", lab.path("early") + "=" + lab.path("late"))
                .result()
                .fails("another server's files");
        lab.exec("chmod", "500", lab.directory("closed")).ok();
        Restored.from(east, "closed/never", "--dry-run").result().fails("may not write in", "install -d", " -g ");
        east.set("min_free_space", "1000TB");
        Restored.from(east, "never", "--dry-run").result().fails("min_free_space");
        east.set("min_free_space", "64MB");
        assertThat(lab.path("never")).doesNotExist();

        Restored.from(east, "end").result().fails("not an empty directory");
    }

    @Test
    @Order(7)
    void damageIsAFailureAndTheRestoreCanBeRunAgainEvenAfterAKill() throws IOException {
        Path stored = east.awaitStored(segmentOfFive);
        byte[] sound = Files.readAllBytes(stored);
        byte[] damaged = sound.clone();
        damaged[damaged.length / 2] ^= 1;
        lab.write(stored, damaged);
        Restored.from(east, "again").result().fails(segmentOfFive, "damaged");
        lab.write(stored, sound);

        Running interrupted = restoreThatStalls();
        interrupted.signal("TERM");
        interrupted.finish();
        assertThat(lab.path("again")).isEmptyDirectory();

        Running killed = restoreThatStalls();
        killed.signal("KILL");
        killed.finish();
        assertThat(lab.path("again/walferry.unfinished")).exists();

        assertThat(Restored.from(east, "again").lookAndStop(ROWS)).hasSize(5);
    }

    @Test
    @Order(8)
    void aColdBackupRestoresByItself() {
        east.walferry("backup", "--cold").fails("is running");
        live.sql("create unlogged table scratch as select 1");
        live.stop();
        String id = east.walferry("backup", "--cold").ok().out().split(" ")[4];

        Restored cold = Restored.from(east, "cold");
        assertThat(cold.result().out()).contains(id);
        assertThat(cold.lookAndStop(ROWS)).hasSize(5);
        live.start();
    }

    @Test
    @Order(9)
    void walThatSurvivedInADeadServerIsReplayedAndArchivedByItsSuccessor() {
        east.killAgent();
        live.sql("insert into t values (6)");
        String neverArchived = live.switchWal();
        live.sql("insert into t values (7)");
        live.kill();

        Server successor = Restored.from(
                        east, "successor", "--wal-from", live.pgdata().resolve("pg_wal"), "--as-primary")
                .ok();
        east.using(successor).run();
        successor.sql("insert into t values (8)");
        successor.ship();

        assertThat(east.stored(neverArchived)).isPresent();
        assertThat(live.pgdata().resolve("global/pg_control")).exists();
        assertThat(Restored.from(east, "last").lookAndStop(ROWS))
                .isEqualTo(List.of("1", "2", "3", "4", "5", "6", "7", "8"));
        east.walferry("verify").ok();
    }

    private void paste(Restored restored, String label) {
        lab.exec("sh", "-c", command(restored, label)).ok();
    }

    private static String command(Restored restored, String label) {
        return restored.result()
                .out()
                .lines()
                .filter(line -> line.startsWith(label))
                .findFirst()
                .orElseThrow()
                .substring(label.length());
    }

    /** Returns once the copy's server runs. Its pg_ctl then keeps the restore waiting for as long as that lives. */
    private Running restoreThatStalls() {
        Path bin = lab.directory("stalling-bin");
        lab.exec("ln", "-sf", live.postgres().program("postgres"), bin).ok();
        lab.write(bin.resolve("pg_ctl"), """
                #!/bin/bash
                '%s' "$@" || exit
                while [[ $1 == start ]] && kill -0 $PPID; do sleep 0.1; done
                """.formatted(live.postgres().program("pg_ctl")));
        lab.exec("chmod", "+x", bin.resolve("pg_ctl")).ok();
        Running restore = east.begin("restore", "--to", lab.path("again"), "--pg-port", Ports.next(), "--pg-bin", bin);
        Wait.until(
                "the copy to start",
                () -> lab.serverAt(lab.path("again"), live.postgres(), 0).isRunning());
        return restore;
    }
}
