package org.walferry.e2e.settings;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.core.Problem;
import org.walferry.e2e.harness.Account;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.LiveStatus;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Postgres;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;

/** A server whose defaults are all against the agent, and which forbids ALTER SYSTEM. */
@Story
class ServerDefaultsIT {
    private static final String NAMES = "current_setting('synchronous_standby_names')";

    @RegisterExtension
    final Lab lab = new Lab();

    private Node east;
    private Node west;
    private Server primary;
    private Path included;

    @Test
    @Order(1)
    void noDefaultChangesWhatTheAgentDoes() {
        included = lab.write(lab.path("included.conf"), "");
        primary = lab.server("east", Postgres.major(17))
                .configure("allow_alter_system = off", "include '" + included + "'")
                .start();
        primary.sql(
                "create table notes (note text)",
                "create role agent superuser login",
                "create role clerk",
                "create schema traps",
                """
                create function traps.pg_is_in_recovery() returns boolean language plpgsql
                as 'begin raise exception ''the trap was called''; end'""",
                """
                create function traps.refuse() returns event_trigger language plpgsql
                as 'begin if session_user = ''agent'' then raise exception ''the trap was called''; end if; end'""",
                "create event trigger refuse on login execute function traps.refuse()");
        for (String setting : List.of(
                "search_path = traps, pg_catalog",
                "role = clerk",
                "default_transaction_read_only = on",
                "default_transaction_isolation = serializable",
                "session_preload_libraries = absent",
                "work_mem = 64",
                "temp_file_limit = 0",
                "bytea_output = escape",
                "standard_conforming_strings = off",
                "quote_all_identifiers = on",
                "debug_parallel_query = on",
                "transaction_timeout = 1")) {
            primary.sql("alter role agent set " + setting);
        }

        east = lab.node("east")
                .set("tail", "sync")
                .init(primary, "--conninfo", "user=agent dbname=template1")
                .run();
        west = lab.node("west")
                .set("tail", "sync")
                .behindRelay()
                .join(east)
                .run()
                .awaitStandby();
        awaitNoProblem(east);

        // Only the library is a fault of the role's that applications would share.
        primary.sql("alter role agent reset session_preload_libraries");
        west.server().catchUpWith(primary);
        assertThat(east.walferry("check").ok().out()).contains("opened all").doesNotContain("fix:");
        assertThat(primary.log() + west.server().log()).doesNotContain("ERROR:  the trap was called");
    }

    @Test
    @Order(2)
    void syncIsInForceWithoutAlterSystem() {
        assertThat(primary.text("select " + NAMES)).isEqualTo("walferry");
        assertThat(east.status().text("state")).isEqualTo("shipping");
    }

    @Test
    @Order(3)
    void theAgentLeavesADatabaseThatIsCopiedRenamedOrDropped() {
        primary.sql("create database shop");
        east.stopAgent().init(primary, "--conninfo", "user=agent dbname=shop").run();
        for (String command : List.of("create database copy template shop", "alter database shop rename to store")) {
            east.stopAgent().run();
            awaitAgentIn("shop");
            primary.sql(command);
        }
        east.stopAgent().run();
        awaitNoProblem(east);
        east.walferry("init", "--pgdata", primary.pgdata(), "--conninfo", "user=agent dbname=shop")
                .fails("does not exist");
        east.stopAgent().init(primary, "--conninfo", "user=agent dbname=store").run();
        awaitAgentIn("store");
        primary.sql("drop database store");
        awaitNoProblem(east);
    }

    @Test
    @Order(4)
    void everyPlaceThatKeepsCommitsFromWaitingIsNamedWithACure() {
        primary.sql(
                "alter database copy set synchronous_commit = local",
                "alter role clerk set synchronous_commit = 'OFF'",
                "alter role clerk in database copy set synchronous_commit = false",
                "alter role " + Account.NAME + " set synchronous_commit = remote_write");
        west.walferry("check").fails("ALTER DATABASE copy", "ALTER ROLE clerk IN DATABASE copy");
        awaitProblem(east, "sync_not_in_force", "ALTER ROLE clerk IN DATABASE copy");
        JsonObject exempt = east.awaitProblem("sync_not_in_force");
        assertThat(exempt.toString()).doesNotContain("ALTER ROLE " + Account.NAME);
        assertThat(exempt.get("severity").getAsString()).isEqualTo("critical");
        awaitProblem(west, "primary_trouble", "ALTER DATABASE copy");
        assertThat(west.walferry("check", "--ignore", "synchronous_commit").ok().out())
                .doesNotContain("fix:");
        primary.sql(quoted(exempt.get("fix").getAsString()));
        awaitNoProblem(east);

        include("synchronous_commit = local");
        awaitProblem(east, "sync_not_in_force", included + ", line 1");
        // The file alone changes nothing in the server.
        lab.write(included, "");
        east.stopAgent().run();
        awaitProblem(east, "sync_not_in_force", "synchronous_commit is local");
        include("");
        awaitNoProblem(east);
    }

    @Test
    @Order(5)
    void commitsThatWaitForAReseedAreNamed() {
        // More than the link's buffers hold, so that the backup lasts.
        primary.sql("create table filler as select gen_random_uuid() from generate_series(1, 1000000)");
        west.server().catchUpWith(primary);
        west.relay().slow(20_000);
        west.stopAgent().server().stop();
        lab.exec("rm", "-r", west.server().pgdata()).ok();
        west.walferry("rejoin", "--reseed").ok();
        west.run();

        Problem waiting = awaitProblem(east, "commits_waiting", "west until it is seeded");
        assertThat(waiting.severity()).isEqualTo(Problem.Severity.CRITICAL);
        assertThat(east.status().text("state")).isEqualTo("waiting");
    }

    @Test
    @Order(6)
    void aBaseBackupDoesNotHoldUpASmartShutdown() {
        primary.await("select count(*) = 2 from pg_stat_activity where usename = 'agent' and datname is not null");
        primary.pgCtl("stop", "-m", "smart", "-t", Long.toString(Wait.LIMIT.toSeconds()))
                .ok();
        primary.start();
        west.relay().slow(0);
        west.awaitStandby();
        awaitNoProblem(east);
    }

    @Test
    @Order(7)
    void aStandbyWhoseAgentCouldNotConfirmCommitsIsAFault() {
        Path rules = west.server().pgdata().resolve("pg_hba.conf");
        lab.exec("sed", "-i.before", "/replication/d", rules).ok();
        west.server().sql("select pg_reload_conf()");
        east.walferry("check", "--ignore", "pg_hba.conf").fails("commits would hang", "local replication agent");
        lab.exec("mv", rules + ".before", rules).ok();
        west.server().sql("select pg_reload_conf()");
    }

    @Test
    @Order(8)
    void asyncReleasesCommitsWithoutAlterSystem() {
        east.stopAgent();
        CompletableFuture<Void> commit = waitingCommit();
        east.set("tail", "async").run();
        assertThat(commit).succeedsWithin(Wait.LIMIT);
    }

    @Test
    @Order(9)
    void anotherSynchronousStandbyIsNamedWhereCommitsWaitOrWould() {
        west.server().configure("synchronous_standby_names = 'replica'");
        lab.exec(
                        "sed",
                        "-i",
                        "/^synchronous_standby_names/d",
                        west.server().pgdata().resolve("postgresql.auto.conf"))
                .ok();
        west.server().sql("select pg_reload_conf()");
        west.server().await("select " + NAMES + " = 'replica'");
        assertThat(east.walferry("check").ok().out()).contains("replica", "after a promotion commits on west");

        include("synchronous_standby_names = 'replica'");
        Problem waiting = awaitProblem(east, "commits_waiting", "replica (set in " + included);
        CompletableFuture<Void> commit = waitingCommit();
        assertThat(waiting.fix()).contains("postgresql.auto.conf").doesNotContain("ALTER SYSTEM");
        lab.exec("sed", "-i", "$a " + quoted(waiting.fix()), primary.pgdata().resolve("postgresql.auto.conf"))
                .ok();
        primary.sql("select pg_reload_conf()");
        assertThat(commit).succeedsWithin(Wait.LIMIT);
        awaitNoProblem(east);
    }

    @Test
    @Order(10)
    void theCommandLineIsNamed() {
        restartWith("-c synchronous_standby_names=walferry -c archive_command=false -c fsync=off");
        awaitProblem(east, "commits_waiting", "command line");
        assertThat(awaitProblem(east, "archiving_off", "command line").fix()).contains("without archive_command");
        awaitProblem(east, "setting_overridden", "fsync is off (set on the server's command line)");

        west.server().stop();
        west.server()
                .pgCtl("start", "-l", lab.path("west-data.log").toString(), "-o", "-c recovery_prefetch=on")
                .ok();
        awaitProblem(west, "setting_overridden", "command line");
    }

    @Test
    @Order(11)
    void archiveTimeoutHoldsFromTheStart() {
        east.stopAgent().set("tail", "off").run();
        restartWith("-c archive_timeout=0");
        awaitProblem(east, "setting_overridden", "archive_timeout is 0");

        restartWith("-c archive_timeout=2s");
        primary.sql("insert into notes values ('within the bound')");
        west.awaitStored(primary.text("select pg_walfile_name(pg_current_wal_insert_lsn() - 64)"));
    }

    private void restartWith(String options) {
        primary.stop()
                .pgCtl("start", "-l", lab.path("east-data.log").toString(), "-o", options)
                .ok();
    }

    private void include(String line) {
        lab.write(included, line + "\n");
        primary.sql("select pg_reload_conf()");
    }

    private CompletableFuture<Void> waitingCommit() {
        CompletableFuture<Void> commit =
                CompletableFuture.runAsync(() -> primary.sql("insert into notes values ('waiting')"));
        primary.await("select count(*) = 1 from pg_stat_activity where wait_event = 'SyncRep'");
        return commit;
    }

    private void awaitAgentIn(String database) {
        primary.await("select count(*) > 0 from pg_stat_activity where application_name = 'walferry' and datname = '"
                + database + "' and backend_start < now() - interval '1s'");
    }

    /** The first thing that a fix says to type. */
    private static String quoted(String fix) {
        Matcher quoted = Pattern.compile("`(.*?)`").matcher(fix);
        assertThat(quoted.find()).as(fix).isTrue();
        return quoted.group(1);
    }

    private static Problem awaitProblem(Node node, String code, String fragment) {
        Problem[] found = new Problem[1];
        Wait.untilAsserted(
                code,
                () -> assertThat(LiveStatus.ask(node).orElseThrow().problems()).anySatisfy(problem -> {
                    assertThat(problem.code()).isEqualTo(code);
                    assertThat(problem.message()).contains(fragment);
                    found[0] = problem;
                }));
        return found[0];
    }

    private static void awaitNoProblem(Node node) {
        Wait.untilAsserted(
                "no problem",
                () -> assertThat(LiveStatus.ask(node).orElseThrow())
                        .satisfies(status -> assertThat(status.problems()).isEmpty())
                        .satisfies(status -> assertThat(status.writtenLsn()).isNotNull()));
    }
}
