package org.walferry.e2e.autofailover;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.walferry.e2e.harness.Certificates;
import org.walferry.e2e.harness.Etcd;
import org.walferry.e2e.harness.Lab;
import org.walferry.e2e.harness.Node;
import org.walferry.e2e.harness.Processes;
import org.walferry.e2e.harness.Story;
import org.walferry.e2e.harness.Wait;

/** A locked-down etcd of three members, and the mistakes on the way to it. */
@Story
class EtcdAccessIT {
    private static final Duration LEASE = Duration.ofSeconds(6);
    private static final Duration TOKEN_LIFETIME = Duration.ofSeconds(2);

    @RegisterExtension
    static final Lab lab = new Lab();

    private Etcd etcd;
    private Node east;
    private Node west;

    @Test
    @Order(1)
    void tlsClientCertificatesAndAPasswordWorkPastAnEndpointThatIsDown() {
        etcd = Etcd.in(lab)
                .members(3)
                .clientCertificates()
                .password(TOKEN_LIFETIME)
                .quota(4 << 20)
                .start();
        etcd.member(0).kill();
        east = Auto.member(lab, etcd, "east", LEASE).init().run();
        west = Auto.member(lab, etcd, "west", LEASE).join(east).run();

        Auto.awaitCandidates(east, west);
        assertThat(east.walferry("check").exits(1).out())
                .contains("cannot reach etcd at " + etcd.member(0).endpoint());
        etcd.start();
    }

    @Test
    @Order(2)
    void aTokenThatHasExpiredIsRenewed() {
        long agent = west.agent().process().pid();
        Processes.signal(agent, "STOP");
        Auto.await(east, "no candidate", it -> it.candidates().isEmpty());
        Processes.signal(agent, "CONT");

        Auto.awaitCandidates(east, west);
    }

    @Test
    @Order(3)
    void eachMistakeGetsItsCauseAndNoSecretIsShown() {
        Path wrong = lab.write(lab.path("wrong-password"), "hunter2\n");
        String first = etcd.member(0).endpoint();
        assertCheckSays("refuses the password of walferry", Map.of("etcd_password_file", wrong));
        assertCheckSays("cannot read etcd_password_file", Map.of("etcd_password_file", lab.path("absent")));
        assertCheckSays(
                "shows a certificate that is not accepted",
                Map.of("etcd_ca_file", new Certificates(lab, "other-authority").caFile()));
        assertCheckSays(
                "holds no key", Map.of("etcd_key_file", etcd.certificates().caFile()));
        assertCheckSays("a certificate in etcd_cert_file", Map.of("etcd_cert_file", "none", "etcd_key_file", "none"));
        assertCheckSays(
                "does not let this client use the keys",
                Map.of(
                        "etcd_user",
                        "none",
                        "etcd_password_file",
                        "none",
                        "etcd_cert_file",
                        issue("stranger").certificate(),
                        "etcd_key_file",
                        issue("stranger").key()));
        assertCheckSays(
                "whether it wants https://",
                Map.of(
                        "etcd_endpoints",
                        first.replace("https", "http"),
                        "etcd_ca_file",
                        "none",
                        "etcd_cert_file",
                        "none",
                        "etcd_key_file",
                        "none"));

        west.stopAgent().set("etcd_password_file", wrong).run();
        assertThat(Auto.awaitProblem(west, "etcd_unavailable", "refuses the password")
                        .fix())
                .contains("etcd_password_file");
        assertThat(west.log() + east.log()).doesNotContain("hunter2", Etcd.PASSWORD);
        etcd.configure(west).stopAgent().run();
        Auto.awaitCandidates(east, west);
    }

    @Test
    @Order(4)
    void aKeyInTheOlderFormWorks() {
        Certificates.Pair pair = issue(Etcd.USER);
        Path older = lab.path("older.key");
        lab.exec("openssl", "ec", "-in", pair.key(), "-out", older).ok();

        assertCheckSays(
                etcd.member(0).endpoint() + " reads and writes",
                Map.of("etcd_cert_file", pair.certificate(), "etcd_key_file", older));
    }

    @Test
    @Order(5)
    void aFullEtcdIsNoOutageAndIsNamedWithItsFix() {
        String filler = "x".repeat(100_000);
        Wait.until(
                "etcd to be full",
                () -> etcd.etcdctl("put", "/filler", filler).text().contains("database space exceeded"));

        assertThat(Auto.awaitProblem(east, "etcd_unavailable", "is full").fix())
                .contains("--auto-compaction-retention");
        Auto.assertNothingHappens(east, west, LEASE.plusSeconds(1));
        assertThat(Auto.isGuarded(east)).isTrue();
    }

    private final Map<String, Certificates.Pair> issued = new HashMap<>();

    private Certificates.Pair issue(String name) {
        return issued.computeIfAbsent(name, it -> etcd.certificates().issue(it + "-again", "127.0.0.1"));
    }

    /** With west's agent as it is, so that only the command meets these settings. */
    private void assertCheckSays(String text, Map<String, Object> settings) {
        Node typed = Auto.member(lab, etcd, "west", LEASE)
                .set("etcd_endpoints", etcd.member(0).endpoint());
        settings.forEach(typed::set);
        assertThat(typed.walferry("check").text())
                .contains(text)
                .doesNotContain("hunter2", Etcd.PASSWORD, "Exception", "\tat ");
    }
}
