package org.walferry.e2e.harness;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.time.Duration;
import org.junit.jupiter.api.Test;

/** The faults that other tests strike at etcd are real. */
class EtcdIT {
    @Test
    void aFrozenLeaderIsReplacedAndARestoreGoesBackInTime() {
        try (Lab lab = new Lab()) {
            Etcd etcd = Etcd.in(lab).members(3).start();
            etcd.etcdctl("put", "key", "early").ok();
            Path snapshot = etcd.snapshot();

            int first = etcd.leader();
            etcd.member(first).freeze();
            assertThat(etcd.leader()).isNotEqualTo(first);
            etcd.etcdctl("put", "key", "late").ok();

            assertThat(etcd.thaw().kill().start().etcdctl("get", "key").out()).contains("late");
            assertThat(etcd.restore(snapshot).etcdctl("get", "key").out()).contains("early");
            assertThat(etcd.wipe().etcdctl("get", "key").ok().out()).isEmpty();
        }
    }

    @Test
    void aGuardedOneWantsACertificateAndThePasswordAndKeepsItsQuota() {
        try (Lab lab = new Lab()) {
            Etcd etcd = Etcd.in(lab)
                    .clientCertificates()
                    .password(Duration.ofSeconds(2))
                    .quota(100_000)
                    .start();
            Certificates.Pair client = etcd.certificates().issue("guest", "127.0.0.1");
            String put = "etcdctl put key value --endpoints=%s --cacert=%s --user=%s --password=\"$0\""
                    .formatted(etcd.endpoints(), etcd.certificates().caFile(), Etcd.USER);
            String certified = put + " --cert=" + client.certificate() + " --key=" + client.key();

            lab.exec("sh", "-c", certified, Etcd.PASSWORD).ok();
            assertThat(lab.exec("sh", "-c", certified, "wrong").text()).contains("authentication failed");
            assertThat(lab.exec("sh", "-c", put, Etcd.PASSWORD).exit()).isNotZero();
            assertThat(etcd.etcdctl("put", "key", "x".repeat(100_000)).text()).contains("space exceeded");
        }
    }
}
