package org.walferry.e2e.rejoin;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.cluster.protocol.Event;
import org.walferry.cluster.store.Roles;
import org.walferry.core.home.Home;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Postgres;
import org.walferry.e2e.harness.Processes;
import org.walferry.e2e.harness.Result;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.Story;

/** Failover, rejoin and failback with three nodes. East keeps its configuration outside its data, as Debian does. */
@Story
class RejoinIT {
    private static final String NOTES = "select note from notes order by at";

    @RegisterExtension
    final Lab lab = new Lab();

    private Node east;
    private Node west;
    private Node north;

    @Test
    @Order(1)
    void aClusterInOrderHasNothingToRejoin() throws IOException {
        Server server = lab.server("east", Postgres.standard()).configure("min_wal_size = 32MB", "work_mem = 5MB");
        Path config = Files.move(
                server.pgdata().resolve("postgresql.conf"), lab.directory("etc").resolve("postgresql.conf"));
        lab.write(config, Files.readString(config) + "hba_file = '" + server.pgdata() + "/pg_hba.conf'\n");
        server.pgCtl("start", "-l", lab.path("east-data.log").toString(), "-o", "-c config_file=" + config)
                .ok();
        server.sql("create table notes (at serial, note text)");
        east = lab.node("east").init(server).run();
        west = lab.standby(east, "west");
        north = lab.standby(east, "north");
        note(east, "shipped");
        west.server().catchUpWith(server);
        north.server().catchUpWith(server);

        east.walferry("rejoin").fails("is the primary");
        assertThat(west.walferry("rejoin").ok().out()).contains("already a standby");
    }

    @Test
    @Order(2)
    void anOldPrimaryIsRewoundAfterItsLostCommitsAreSaved() throws IOException {
        east.killAgent();
        String xid = east.server().text("insert into notes (note) values ('lost') returning xmin");
        east.server().switchWal();
        east.server().sql("checkpoint"); // Recycles the WAL that pg_rewind has to read back through.
        note(east, "lost too");
        east.server().kill();
        lab.write(east.server().pgdata().resolve("server.key"), "east's");
        west.failOver();
        lab.write(west.server().pgdata().resolve("server.key"), "west's");
        west.server().set("work_mem", "6MB");
        note(west, "after the failover");
        east.trigger("");

        String report = east.run().walferry("rejoin").ok().out();

        assertThat(report).contains("xid " + xid, "is now a standby of west");
        assertThat(report.contains("Set the old data directory aside"))
                .isEqualTo(!east.server().postgres().has("pg_rewind"));
        assertThat(saved(east, "commits.tsv"))
                .singleElement()
                .satisfies(list -> assertThat(list).content().contains(xid + "\t"));
        assertThat(saved(east, ".zst")).isNotEmpty();
        east.server().catchUpWith(west.server());
        north.server().catchUpWith(west.server());
        assertThat(east.server().column(NOTES)).containsExactly("shipped", "after the failover");
        assertThat(east.server().inRecovery()).isTrue();
        assertThat(east.triggerFile()).doesNotExist();
        assertThat(east.server().pgdata().resolve("server.key")).hasContent("east's");
        assertThat(east.server().text("show work_mem")).isEqualTo("5MB");
        assertThat(east.server().text("show config_file"))
                .isEqualTo(lab.path("etc/postgresql.conf").toString());
    }

    @Test
    @Order(3)
    void aStandbyPastTheForkRejoinsAfterTheFailback() {
        east.stopAgent();
        note(west, "only north has this");
        north.server().catchUpWith(west.server());
        north.stopAgent();
        west.crash();
        east.run().failOver();
        note(east, "after the failback");
        north.run().awaitProblem("past_the_fork");

        assertThat(north.walferry("rejoin").ok().out()).contains("left behind", "is now a standby of east");

        north.server().catchUpWith(east.server());
        assertThat(north.server().column(NOTES)).containsExactly("shipped", "after the failover", "after the failback");
    }

    @Test
    @Order(4)
    void withoutALoginToThePrimaryItIsSeededAfreshWithNoAgentRunning() throws IOException {
        Path rules = east.server().pgdata().resolve("pg_hba.conf");
        String before = Files.readString(rules);
        lab.write(rules, "host all all all reject\nlocal all all reject\n");
        east.server().pgCtl("reload").ok();
        Path beyondAHole = west.home().resolve("archive/wal/0000000200000000/0000000200000000000000F0.zst");
        lab.write(beyondAHole, "compressed ahead of its turn");

        String report = west.walferry("rejoin").ok().out();
        lab.write(rules, before);
        east.server().pgCtl("reload").ok();

        assertThat(report).contains("No rewind is possible", "Set the old data directory aside", "once its agent runs");
        assertThat(report).contains("Set 0000000200000000000000F0 aside");
        assertThat(beyondAHole).doesNotExist();
        west.run().awaitStandby().server().catchUpWith(east.server());
        assertThat(west.server().column(NOTES)).isEqualTo(east.server().column(NOTES));
        assertThat(west.server().text("show work_mem")).isEqualTo("6MB");
        assertThat(west.server().pgdata().resolve("server.key")).hasContent("west's");
        try (Stream<Path> beside = Files.list(lab.dir())) {
            assertThat(beside.filter(path -> path.toString().contains("west-data.before-rejoin")))
                    .singleElement()
                    .satisfies(
                            old -> assertThat(old.resolve("global/pg_control")).exists());
        }
    }

    @Test
    @Order(5)
    void aPrimaryThatLostNothingNeedsNoRewind() {
        // It alone writes WAL on an idle server.
        Processes.signal(
                east.server().number("select pid from pg_stat_activity where backend_type = 'background writer'"),
                "STOP");
        north.server().catchUpWith(east.server());
        note(east, "in the tail");
        String end = east.server().text("select pg_current_wal_flush_lsn()");
        north.awaitStatus("the whole tail", status -> status.text("durable_lsn").equals(end));
        east.server().kill();
        east.killAgent();
        north.failOver();
        note(north, "on north");

        String report = east.run().walferry("rejoin").ok().out();

        assertThat(report).contains("left nothing behind", "needs no rewind", "is now a standby of north");
        east.server().catchUpWith(north.server());
        assertThat(east.server().column(NOTES)).isEqualTo(north.server().column(NOTES));
    }

    @Test
    @Order(6)
    void aRejoinThatWasCutShortKeepsTheServerDownAndThenSeedsAfresh() throws IOException {
        east.stopAgent().server().stop();
        Roles.open(Home.open(east.home())).report(new Event.RejoinBegan("cut-short"));
        Result.of("chown", "-R", "--reference=" + east.home(), east.home()).ok();
        east.run().awaitStatus("the unfinished rejoin", status -> status.complainsOf("rejoin has not finished"));
        assertThat(east.server().isRunning()).isFalse();

        assertThat(east.walferry("rejoin").ok().out()).contains("cut short", "is now a standby of north");

        east.server().catchUpWith(north.server());
        assertThat(east.server().column(NOTES)).isEqualTo(north.server().column(NOTES));
    }

    @Test
    @Order(7)
    void reseedRepairsAStandbyAndKeepsItsConfiguration() throws IOException {
        // As a promotion leaves it that is blocked by damage.
        Files.writeString(
                east.server().pgdata().resolve("postgresql.auto.conf"),
                "restart_after_crash = 'of'\n",
                StandardOpenOption.APPEND);
        assertThat(east.walferry("rejoin", "--reseed").ok().out()).contains("aside", "is now a standby of north");

        note(north, "last");
        east.server().catchUpWith(north.server());
        assertThat(east.server().column(NOTES)).endsWith("last");
        assertThat(east.server().text("show restart_after_crash")).isEqualTo("on");
        assertThat(east.server().text("show config_file"))
                .isEqualTo(lab.path("etc/postgresql.conf").toString());
    }

    private static void note(Node primary, String text) {
        primary.server().sql("insert into notes (note) values ('" + text + "')");
    }

    private static List<Path> saved(Node node, String ending) throws IOException {
        try (Stream<Path> files = Files.walk(node.home().resolve("archive/aside"))) {
            return files.filter(file -> file.toString().contains("before-rejoin")
                            && file.toString().endsWith(ending))
                    .toList();
        }
    }
}
