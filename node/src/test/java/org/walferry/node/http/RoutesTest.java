package org.walferry.node.http;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.io.Closeable;
import java.io.IOException;
import java.net.ServerSocket;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicReference;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.walferry.core.postgres.ShellCommand;
import org.walferry.core.settings.HostPort;
import org.walferry.core.status.Status;
import org.walferry.core.status.Statuses;

class RoutesTest {
    private static final Path MONITORING = Path.of("../deploy/monitoring");
    private static final HttpClient CLIENT = HttpClient.newHttpClient();

    private final AtomicReference<Status> status = new AtomicReference<>(Statuses.with(""));
    private final AtomicBoolean ready = new AtomicBoolean(true);
    private final Routes routes = new Routes(status::get, ready::get, ready::get, new Health(Duration.ZERO, () -> 0));
    private HostPort address;
    private Closeable server;

    @BeforeEach
    void listen() throws IOException {
        try (ServerSocket free = new ServerSocket(0)) {
            address = new HostPort("127.0.0.1", free.getLocalPort());
        }
        server = routes.listen(address);
    }

    @AfterEach
    void stop() throws IOException {
        server.close();
    }

    @ParameterizedTest
    @CsvSource({
        "primary, shipping, east, true, 200, 503",
        "primary, shipping, east, false, 503, 503",
        "primary, shipping, west, true, 503, 503",
        "primary, replaced, west, true, 503, 503",
        "primary, handing-over, east, true, 503, 503",
        "primary, promoting, east, true, 503, 503",
        "standby, replaying, west, true, 503, 200",
        "standby, replaying, west, false, 503, 503",
        "standby, promoting, west, true, 503, 503"
    })
    void tellsLoadBalancersTheRole(
            String role, String state, String primary, boolean takesConnections, int forWrites, int forReads)
            throws Exception {
        status.set(Statuses.with("role: %s, state: %s, primary: %s".formatted(role, state, primary)));
        ready.set(takesConnections);

        assertThat(ask("GET", "/primary").statusCode()).isEqualTo(forWrites);
        assertThat(ask("HEAD", "/standby").statusCode()).isEqualTo(forReads);
    }

    @Test
    void onlyReads() throws Exception {
        assertThat(ask("GET", "/health").statusCode()).isEqualTo(200);
        assertThat(ask("POST", "/primary").statusCode()).isEqualTo(405);
        assertThat(ask("GET", "/primary/x").statusCode()).isEqualTo(404);
    }

    @Test
    void aTakenPortNamesTheSetting() {
        assertThatThrownBy(() -> routes.listen(address)).hasMessageContaining("http_listen");
    }

    @Test
    void metricsGiveWhatIsKnownAndNoMessages() throws Exception {
        assertThat(ask("GET", "/metrics").body())
                .contains("walferry_exposure_seconds 1.5", "walferry_member_lag_seconds{member=\"west\"} 1.5")
                .contains("walferry_shipping_failures_total 3", "walferry_problem{code=\"slow\",level=\"warning\"} 1")
                .doesNotContain("/srv");

        status.set(Statuses.with("exposure: {known: false}"));
        assertThat(ask("GET", "/metrics").body())
                .contains("walferry_exposure_known 0")
                .doesNotContain("\nwalferry_exposure_seconds");
    }

    @Test
    void theAlertsAndTheManualNameTheMetricsThatExist() throws Exception {
        List<String> served = metricsIn(ask("GET", "/metrics").body().replaceAll("(?m)^#.*", ""));

        assertThat(metricsIn(Files.readString(MONITORING.resolve("alerts.yml"))))
                .isNotEmpty()
                .isSubsetOf(served);
        assertThat(metricsIn(Files.readString(Path.of("../docs/monitoring.md"))))
                .hasSameElementsAs(served);
    }

    @Test
    void promtoolAcceptsTheMetricsAndTheAlertsFire(@TempDir Path dir) throws Exception {
        assumeTrue(shell("command -v promtool").succeeded(), "promtool is not installed");
        Path metrics =
                Files.writeString(dir.resolve("metrics"), ask("GET", "/metrics").body());

        assertThat(shell("promtool check metrics <" + ShellCommand.quote(metrics.toString()))
                        .summary())
                .isEqualTo("exit 0");
        assertThat(shell("promtool test rules " + MONITORING.resolve("alerts.test.yml"))
                        .output())
                .contains("SUCCESS");
    }

    private HttpResponse<String> ask(String method, String path) throws Exception {
        return CLIENT.send(
                HttpRequest.newBuilder(URI.create("http://" + address + path))
                        .method(method, HttpRequest.BodyPublishers.noBody())
                        .build(),
                HttpResponse.BodyHandlers.ofString());
    }

    private static ShellCommand.Result shell(String command) throws IOException {
        return ShellCommand.run(command, Map.of(), Duration.ofMinutes(1));
    }

    private static List<String> metricsIn(String text) {
        return Pattern.compile("walferry_[a-z_]+")
                .matcher(text)
                .results()
                .map(MatchResult::group)
                .toList();
    }
}
