package org.walferry.e2e.tail;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.walferry.e2e.harness.SmallSegments.awaitMark;
import static org.walferry.e2e.harness.SmallSegments.marksOn;
import static org.walferry.e2e.tail.Streams.awaitStream;
import static org.walferry.e2e.tail.Streams.commitApplied;
import static org.walferry.e2e.tail.Streams.showsAtOnce;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Processes;
import org.walferry.e2e.harness.Report;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.SmallSegments;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;

/** A pair with {@code tail = sync}, whose standby replays live. */
@Story
class LiveReplayIT {
    @RegisterExtension
    final Lab lab = new Lab();

    private Node east;
    private Node west;

    @Test
    @Order(1)
    void oneStreamShowsEachCommitAndGoesOnThroughSegments() {
        east = lab.node("east")
                .set("tail", "sync")
                .init(SmallSegments.start(lab, lab.path("east-data")))
                .run();
        east.server().set("archive_timeout", "0");
        west = lab.node("west", lab.path("a, long home " + "x".repeat(100)))
                .set("tail", "sync")
                .set("replay", "live")
                .set("fence_command", "touch " + lab.path("fenced"))
                .join(east)
                .run()
                .awaitStandby();
        Streams.awaitSync(east);
        showsAtOnce(east, "first", west);
        long receiver = awaitStream(west, east);

        for (int segment = 0; segment < 3; segment++) {
            east.server().switchWal();
            showsAtOnce(east, "after switch " + segment, west);
        }

        assertThat(awaitStream(west, east)).isEqualTo(receiver);
        Report status =
                west.awaitStatus("no lag", it -> it.text("replay_lag_bytes").equals("0"));
        assertThat(status.text("replay")).isEqualTo("live");
        assertThat(status.problemCodes()).isEmpty();
        assertThat(west.walferry("check").text()).doesNotContain("primary_conninfo");
    }

    @Test
    @Order(2)
    void remoteApplyWaitsForReplayAndSaysSo() {
        for (int i = 0; i < 10; i++) {
            commitApplied(east.server(), "applied " + i);
            assertThat(marksOn(west.server())).contains("applied " + i);
        }

        west.server().sql("select pg_wal_replay_pause()");
        east.server().sql("insert into marks values ('only flushed')");
        var commit = CompletableFuture.runAsync(() -> commitApplied(east.server(), "held"));
        assertThat(Tails.awaitProblem(east, "commits_waiting").message()).contains("remote_apply", "west");
        Tails.awaitProblem(west, "replay_paused");
        assertThat(commit).isNotDone();

        west.server().sql("select pg_wal_replay_resume()");
        commit.join();
        assertThat(marksOn(west.server())).contains("held");
    }

    @Test
    @Order(3)
    void itGoesOnAfterARestartOfTheAgentOrOfTheServer() {
        long postmaster = west.server().pid();
        west.killAgent().run();
        commitApplied(east.server(), "new agent");
        assertThat(marksOn(west.server())).contains("new agent");
        assertThat(west.server().pid()).isEqualTo(postmaster);

        west.server().kill();
        Wait.until(
                "the primary to hear of it",
                () -> east.status().member("west").orElseThrow().toString().contains("postgres-down"));
        commitApplied(east.server(), "nobody to apply it");
        west.server().start();
        showsAtOnce(east, "new server", west);
    }

    @Test
    @Order(4)
    void aNewTablespaceGoesThroughTheHookOnceThePrimaryCanFinishTheSegment() throws IOException {
        Path place = lab.directory("space");

        Path rules = east.server().pgdata().resolve("pg_hba.conf");
        String usual = Files.readString(rules);

        // The agent logs in over the socket, and the test over TCP.
        lab.write(rules, "local all all reject\n" + usual);
        east.server().sql("select pg_reload_conf()");
        east.server().sql("create tablespace space location '" + place + "'");
        assertThat(Tails.awaitProblem(west, "replay_not_live").fix()).contains("pg_switch_wal");
        lab.write(rules, usual);
        east.server().sql("select pg_reload_conf()");
        east.server().sql("create table spaced tablespace space as select 1 as one");

        west.server().await("select count(*) = 1 from spaced");
        assertThat(west.server().text("select pg_tablespace_location(oid) from pg_tablespace where spcname = 'space'"))
                .as("the standby shares this host, and must not write into the primary's tablespace")
                .isNotEqualTo(place.toString());
        showsAtOnce(east, "after the tablespace", west);
    }

    @Test
    @Order(5)
    void aRecordThatTheCrashOfThePrimaryCutIsPassedOver() {
        Server primary = east.server();
        primary.ship();
        Processes.signal(primary.number("select pid from pg_stat_activity where backend_type = 'walwriter'"), "STOP");
        primary.sql("select pg_logical_emit_message(false, 'cut', repeat('x', 2500000))");
        String flushed = primary.text("select pg_current_wal_flush_lsn()");
        Tails.awaitDurable(west, primary);

        primary.kill();
        primary.start();

        commitApplied(primary, "after the crash");
        awaitMark(west.server(), "after the crash");
        assertThat(west.server().log()).as("cut at %s", flushed).contains("successfully skipped missing contrecord");
        showsAtOnce(east, "streaming again", west);
    }

    @Test
    @Order(6)
    void damageToTheTailNeverReachesTheServer() throws IOException {
        east.server().ship();
        showsAtOnce(east, "before the damage", west);
        west.server().stop();
        east.server().sql("insert into marks values ('to be damaged')", "insert into marks values ('beyond it')");
        Path tail = Tails.file(west, Tails.openSegment(east.server()));
        byte[] content = Files.readAllBytes(tail);
        content[new String(content, ISO_8859_1).indexOf("to be damaged")] ^= 1;
        Files.write(tail, content);

        west.server().start();

        awaitMark(west.server(), "beyond it");
        assertThat(marksOn(west.server())).contains("to be damaged");
        assertThat(west.log()).contains("live replay waits for", "is damaged");
        assertThat(west.server().log()).doesNotContain("incorrect resource manager data checksum");
        showsAtOnce(east, "repaired", west);
    }

    @Test
    @Order(7)
    void aServerThatDoesNotStreamIsNamedAndStillReplays() {
        west.server().set("primary_conninfo", "");

        Tails.awaitProblem(west, "replay_not_live");
        SmallSegments.mark(east.server(), "by segment");
        awaitMark(west.server(), "by segment");

        west.stopAgent().run();
        showsAtOnce(east, "live again", west);
    }

    @Test
    @Order(8)
    void pgPromoteOnAStreamingServerIsAnOrdinaryPromotion() {
        east.crash();

        west.server().sql("select pg_promote(wait => false)");

        west.server().awaitWritable();
        assertThat(lab.path("fenced")).exists();
        assertThat(marksOn(west.server())).contains("live again");
        west.awaitStatus("role primary", status -> status.text("role").equals("primary"));
        west.server().await("select current_setting('primary_conninfo') = ''");
        assertThat(west.server().column("select pg_ls_dir('pg_wal')")).noneMatch(name -> name.contains("PGSQL"));
    }
}
