package org.walferry.e2e.monitoring;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Ports;
import org.walferry.e2e.harness.Processes;
import org.walferry.e2e.harness.Running;
import org.walferry.e2e.harness.Server;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;

@Story
class MonitoringIT {
    @RegisterExtension
    final Lab lab = new Lab();

    private final int eastHttp = Ports.next();
    private final int westHttp = Ports.next();
    private Node east;
    private Node west;

    @Test
    @Order(1)
    void checkPassesOnASoundPairFromEitherSide() {
        east = lab.node("east")
                .set("http_listen", "127.0.0.1:" + eastHttp)
                .init()
                .run();
        Path awkward = lab.path("it's \"100%p\" $HOME café/" + "long".repeat(40));
        west = lab.node("west")
                .using(lab.serverAt(awkward, east.server().postgres(), Ports.next()))
                .set("http_listen", "127.0.0.1:" + westHttp)
                .join(east)
                .run()
                .awaitStandby();

        assertThat(east.walferry("check").ok().out()).contains("archived after", "replayed after", "No faults");
        JsonObject report = west.walferry("check", "--json").ok().json();
        assertThat(report.get("ok").getAsBoolean()).isTrue();
        assertThat(report.get("round_trip_millis").getAsLong()).isNotNegative();
    }

    @Test
    @Order(2)
    void statusAndTheRoutesShowThePair() throws Exception {
        assertThat(east.walferry("status").ok().out())
                .containsPattern("\nwest +standby ")
                .doesNotContain("\033");
        Running watch = west.begin("status", "--watch");
        Wait.until("a refresh", () -> watch.text().split("west: standby of east", -1).length > 2);
        watch.kill();

        assertThat(get(eastHttp, "/metrics").body()).contains("walferry_member_connected{member=\"west\"} 1");
        assertThat(get(eastHttp, "/health").statusCode()).isEqualTo(200);
        assertThat(get(westHttp, "/health").statusCode()).isEqualTo(200);
        assertThat(get(westHttp, "/primary").statusCode()).isEqualTo(503);
    }

    @Test
    @Order(3)
    void checkNamesEachFaultOnTheOtherHostWithItsFix() throws IOException {
        Path rules = east.server().pgdata().resolve("pg_hba.conf");
        lab.write(rules, Files.readString(rules) + "host shop app 192.0.2.0/24 scram-sha-256\n");
        east.server().set("work_mem", "9MB");
        Files.setPosixFilePermissions(east.home(), PosixFilePermissions.fromString("rwxr-xr-x"));
        String ours = east.server().text("show archive_command");
        east.server().set("archive_command", "false");

        west.walferry("check").fails("lacks `host shop app", "work_mem", "chmod", "no longer Walferry's");

        east.server().set("archive_command", ours);
        Files.setPosixFilePermissions(east.home(), PosixFilePermissions.fromString("rwx------"));
        east.awaitStatus("no problems", status -> status.problemCodes().isEmpty());
        west.walferry("check", "--ignore", "work_mem,pg_hba.conf").ok();
    }

    @Test
    @Order(4)
    void theHaproxyExampleFollowsASwitchover() throws IOException {
        Haproxy haproxy = Haproxy.start(
                lab,
                List.of(
                        new Haproxy.Backend("west", west.server().port(), westHttp),
                        new Haproxy.Backend("east", east.server().port(), eastHttp)));
        Server writes = lab.serverAt(lab.path("writes"), east.server().postgres(), haproxy.writePort());
        Server reads = lab.serverAt(lab.path("reads"), east.server().postgres(), haproxy.readPort());
        assertThat(firstPortReached(writes)).isEqualTo(east.server().port());
        assertThat(firstPortReached(reads)).isEqualTo(west.server().port());

        west.walferry("switchover").ok();

        writes.await("select inet_server_port() = " + west.server().port() + " and not pg_is_in_recovery()");
        reads.await("select inet_server_port() = " + east.server().port() + " and pg_is_in_recovery()");
        haproxy.stop();
    }

    @Test
    @Order(5)
    void checkAndStatusReportAnAgentThatIsDown() {
        east.killAgent();

        assertThat(west.walferry("check")
                        .fails("No segment made the round trip")
                        .out())
                .containsPattern("east +link +fault");
        assertThat(east.walferry("status").ok().out()).contains("agent down", "fix:");
    }

    @Test
    @Order(6)
    void aStandbyStartsAgainAfterItsPostmasterAloneWasKilled() {
        long killed = east.server().pid();
        Processes.signal(killed, "KILL");

        east.run().awaitStandby();

        assertThat(east.server().pid()).isNotEqualTo(killed);
    }

    private static long firstPortReached(Server proxy) {
        List<Long> ports = new ArrayList<>();
        Wait.until("HAProxy to let a client through", () -> ports.add(proxy.number("show port")));
        return ports.get(0);
    }

    private static HttpResponse<String> get(int port, String path) throws Exception {
        return HttpClient.newHttpClient()
                .send(
                        HttpRequest.newBuilder(URI.create("http://127.0.0.1:" + port + path))
                                .build(),
                        HttpResponse.BodyHandlers.ofString());
    }
}
