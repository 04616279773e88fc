package org.walferry.e2e.setup;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Map;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Distribution;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Ports;
import org.walferry.e2e.harness.Postgres;
import org.walferry.e2e.harness.Result;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;

/** The README's short way to a pair, on a host without systemd. */
@Story
class FirstDayIT {
    @RegisterExtension
    final Lab lab = new Lab();

    private final int http = Ports.next();
    private Node east;
    private Node west;

    @Test
    @Order(1)
    void aRestartKeepsWhatTheServerHadFromItsEnvironment() {
        Server server = lab.server("east", Postgres.standard());
        lab.exec("sed", "-i", "/^port =/d; /^datestyle =/d", server.pgdata().resolve("postgresql.conf"))
                .ok();
        Map<String, String> environment = Map.of("PGPORT", Integer.toString(server.port()), "PGDATESTYLE", "ISO, DMY");
        lab.begin(environment, server.postgres().program("pg_ctl"), "start", "-D", server.pgdata(), "-l", "east.log")
                .finish()
                .ok();
        long before = server.pid();

        east = lab.node("east").init(server, "--http-listen", "127.0.0.1:" + http);

        assertThat(server.pid()).isNotEqualTo(before);
        assertThat(server.text("show datestyle")).isEqualTo("ISO, DMY");
    }

    @Test
    @Order(2)
    void anUnknownVariableGetsAWarningWithoutItsValue() {
        east.env("WALFERRY_TAILL", "a-secret").run();

        String warning = "WALFERRY_TAILL in the environment is no setting, and is ignored; did you mean WALFERRY_TAIL?";
        Result status = east.walferry("status", "--json").ok();
        assertThat(status.err()).contains(warning).doesNotContain("a-secret");
        assertThat(status.json().get("tail").getAsString()).isEqualTo("async");
        assertThat(east.log()).contains(warning);
        Wait.until("the address of --http-listen to be served", () -> Ports.isListening(http));
    }

    @Test
    @Order(3)
    void aClusterWithATableIsNotReplaced() {
        west = lab.node("west").using(lab.initdb(lab.path("west-data"), Postgres.standard()));
        west.server().start().sql("create table precious (n int)");

        inviteThroughAPipe().fails("cannot become the standby", "has a table", "remove west");

        assertThat(west.server().number("select count(*) from precious")).isZero();
        assertThat(west.home()).doesNotExist();
        east.walferry("remove", "west").ok();
    }

    @Test
    @Order(4)
    void anUnusedClusterIsSetAsideAndItsPortTakenOver() {
        west.server().sql("drop table precious", "checkpoint");

        inviteThroughAPipe().ok();

        assertThat(lab.path("west-data.before-walferry/global/pg_control")).exists();
        west.run().awaitStandby();
    }

    @Test
    @Order(5)
    void registerSaysWhatToDoWithoutSystemd() {
        west.walferry("register", "--restart").fails("pg_start_command");
        assertThat(west.server().inRecovery()).isTrue();
    }

    private Result inviteThroughAPipe() {
        return lab.exec(
                "bash",
                "-c",
                "\"$0\" invite west --address $1 --out - --home $2 |"
                        + " \"$0\" join - --listen $1 --home $3 --pgdata $4 --pg-port $5 --pg-bin $6 --replace-empty",
                Distribution.launcher(),
                west.listen(),
                east.home(),
                west.home(),
                west.server().pgdata(),
                west.server().port(),
                west.server().postgres().binDir());
    }
}
