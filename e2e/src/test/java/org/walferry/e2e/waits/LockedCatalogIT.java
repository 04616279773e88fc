package org.walferry.e2e.waits;

import static org.assertj.core.api.Assertions.assertThat;

import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.core.Problem;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Postgres;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;

/** Replay wants or holds an exclusive lock on a catalog that every login reads, so the agent has no SQL. */
@Story
class LockedCatalogIT {
    private static final String LIKE_PG_DUMP = "begin; select from pg_authid, pg_database, pg_db_role_setting";

    /** Longer than a login's usual limit, after which another would be tried. */
    private static final Duration A_LOGIN_AND_MORE = Duration.ofSeconds(13);

    @RegisterExtension
    final Lab lab = new Lab();

    private Node east;
    private Node west;
    private Node north;

    @Test
    @Order(1)
    void theHolderIsNamedWithAFixThatNeedsNoLogin() throws Exception {
        Server primary = lab.server("east", Postgres.standard())
                .configure("max_standby_archive_delay = -1", "cluster_name = 'a b [local] c'");
        east = lab.node("east").init(primary.start()).run();
        west = lab.standby(east, "west");

        // The agent's session needs the one, and only a login needs the other.
        for (String catalog : List.of("pg_authid", "pg_db_role_setting")) {
            try (Reader bystander = Reader.on(west.server());
                    Reader reader = Reader.on(west.server(), LIKE_PG_DUMP)) {
                rewrite(east, catalog);
                Problem problem = Complaints.await(west, "replay_blocked");
                assertThat(problem.message())
                        .contains("session " + reader.pid() + " ")
                        .doesNotContain("session " + bystander.pid() + " ");

                Pattern.compile("`(kill [^`]*)`")
                        .matcher(problem.fix())
                        .results()
                        .forEach(command ->
                                lab.exec("sh", "-c", command.group(1)).ok());

                Complaints.awaitNone(west);
                west.server().catchUpWith(primary);
                assertThat(bystander.isAlive()).isTrue();
            }
        }
    }

    @Test
    @Order(2)
    void aNewAgentQueuesOneLoginAndASwitchoverEndsTheHolder() throws Exception {
        try (Reader reader = Reader.on(west.server(), LIKE_PG_DUMP)) {
            west.stopAgent();
            long before = children(west.server());
            west.run();
            rewrite(east, "pg_authid");
            Complaints.await(west, "replay_blocked");
            west.stopAgent().run();
            Complaints.await(west, "replay_blocked");
            // One backend of each agent, and the hook is no child of the postmaster.
            Wait.holds("no logins to pile up", A_LOGIN_AND_MORE, () -> children(west.server()) <= before + 2);

            assertThat(west.walferry("switchover").ok().out()).contains("ended session " + reader.pid());
        }
        east.server().catchUpWith(west.server());
    }

    @Test
    @Order(3)
    void aLockThatReplayHoldsCostsNoSessionItsLife() throws Exception {
        try (Reader bystander = Reader.on(east.server(), "begin; select 1")) {
            dieHoldingTheLock(west, east);
            assertThat(Complaints.await(east, "sql_failed").message()).contains("replay may hold a lock");
            assertThat(Complaints.of(east)).extracting(Problem::code).doesNotContain("replay_blocked");

            east.failOver();

            assertThat(bystander.isAlive()).isTrue();
        }
    }

    @Test
    @Order(4)
    void aFastTriggerEndsTheHolderThoughTitlesShowNoActivity() throws Exception {
        east.walferry("remove", "west").ok();
        east.server().set("update_process_title", "off");
        north = lab.standby(east, "north");
        long postmaster = north.server().pid();
        try (Reader reader = Reader.on(north.server(), LIKE_PG_DUMP)) {
            rewrite(east, "pg_database");
            assertThat(Complaints.await(north, "replay_blocked").message()).contains("session " + reader.pid() + " ");
            east.crash();

            north.trigger("fast");

            north.awaitStatus("role primary", status -> status.text("role").equals("primary"));
            assertThat(reader.isAlive()).isFalse();
        }
        north.server().awaitWritable();
        assertThat(north.server().pid()).isEqualTo(postmaster);
        assertThat(north.server().log()).doesNotContain("terminating any other active server processes");
    }

    @Test
    @Order(5)
    void aPauseThatNobodyCanLogInToEndDoesNotBlockAPromotion() throws Exception {
        north.walferry("remove", "east").ok();
        Node south = lab.standby(north, "south");
        try (Reader operator = Reader.on(south.server(), "select pg_wal_replay_pause(), pg_wal_replay_resume()");
                Reader locker = Reader.on(north.server(), "begin; lock pg_authid, pg_database")) {
            awaitLockIn(locker, operator);
            operator.run("select pg_wal_replay_pause()");
            locker.run("create table kept (); commit");
            north.server().ship();
            north.crash();

            south.trigger("");

            south.awaitStatus("role primary", status -> status.text("role").equals("primary"));
        }
        assertThat(south.server().number("select count(*) from kept")).isZero();
    }

    private static void rewrite(Node primary, String catalog) {
        primary.server().sql("vacuum full " + catalog);
        primary.server().switchWal();
    }

    private static void dieHoldingTheLock(Node primary, Node standby) throws SQLException {
        try (Reader observer = Reader.on(standby.server());
                Reader locker = Reader.on(primary.server(), "begin; lock pg_authid, pg_database")) {
            awaitLockIn(locker, observer);
            primary.crash();
        }
    }

    /** Through sessions that are open already, since neither server lets a new one in. */
    private static void awaitLockIn(Reader locker, Reader onStandby) throws SQLException {
        locker.run("select pg_switch_wal()");
        Wait.until(
                "replay to hold the lock",
                () -> onStandby.is(
                        "select count(*) >= 2 from pg_locks where granted and mode = 'AccessExclusiveLock'"));
    }

    private static long children(Server server) {
        return ProcessHandle.of(server.pid()).orElseThrow().children().count();
    }
}
