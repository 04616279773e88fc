package org.walferry.core.settings;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Map;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.walferry.core.Failure;

class FailoverSettingsTest {
    @TempDir
    Path home;

    @Test
    void manualUsesNoEtcdEvenIfOneIsNamed() throws IOException {
        assertThat(load("etcd_endpoints = a"))
                .isEqualTo(
                        new FailoverSettings(Duration.ofSeconds(10), Duration.ofSeconds(5), true, 1, Optional.empty()));
    }

    @Test
    void everyKeyArrives() throws IOException {
        FailoverSettings settings = load("""
                failover = auto; failover_after = 4s; failover_max_loss = 1m; failover_priority = 0
                etcd_endpoints = "HTTPS://a:1/, b,https://[::1] https://a:1,"; etcd_prefix = /x/
                etcd_ca_file = ca; etcd_cert_file = /c; etcd_key_file = k; etcd_user = u; etcd_password_file = p""");

        EtcdSettings etcd = settings.etcd().orElseThrow();
        assertThat(etcd.endpoints()).hasToString("[https://a:1, https://b:2379, https://[::1]:2379]");
        assertThat(settings)
                .isEqualTo(new FailoverSettings(
                        Duration.ofSeconds(4),
                        Duration.ofMinutes(1),
                        true,
                        0,
                        Optional.of(new EtcdSettings(
                                etcd.endpoints(),
                                Optional.of(home.resolve("ca")),
                                Optional.of(Path.of("/c")),
                                Optional.of(home.resolve("k")),
                                Optional.of("u"),
                                Optional.of(home.resolve("p")),
                                "/x/"))));
    }

    @Test
    void withOffOnlyFinishedSegmentsCount() throws IOException {
        assertThat(load("failover_max_loss = off").countsTail()).isFalse();
        assertThat(load("tail = off").countsTail()).isFalse();
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            failover = auto | set etcd_endpoints
            failover = on | write one of manual, auto
            failover_after = 3s | use 4s to 1h
            failover_max_loss = 0 | tail = "sync"
            etcd_endpoints = ftp://a | not an etcd URL
            etcd_endpoints = http://a/v3 | not an etcd URL
            etcd_endpoints = http://a:port | etcd_endpoints
            etcd_endpoints = "," | there is no URL
            etcd_endpoints = http://root:hunter2@a | use etcd_user
            etcd_endpoints = http://a; etcd_ca_file = ca | has no TLS
            etcd_endpoints = a; etcd_cert_file = c | this needs etcd_key_file
            etcd_endpoints = a; etcd_password_file = p | this needs etcd_user
            etcd_endpoints = a; etcd_prefix = "" | cannot be empty""")
    void aMistakeIsNamed(String text, String message) {
        assertThatThrownBy(() -> load(text))
                .isInstanceOf(Failure.class)
                .hasMessageContainingAll("walferry.toml, line", message)
                .hasMessageNotContaining("hunter2");
    }

    private FailoverSettings load(String text) throws IOException {
        Files.writeString(home.resolve(Settings.FILE_NAME), text.replace("; ", "\n"));
        return Settings.load(home, Map.of()).failover();
    }
}
