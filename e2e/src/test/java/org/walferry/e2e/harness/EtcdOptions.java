package org.walferry.e2e.harness;

import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;

/** How an {@link Etcd} is to be set up. By default it has one member on loopback, and admits anyone. */
public final class EtcdOptions {
    final List<String> flags = new ArrayList<>();
    List<Place> places = List.of(Place.LOOPBACK);
    boolean tls;
    boolean clientCertificates;
    boolean password;
    private final Lab lab;

    EtcdOptions(Lab lab) {
        this.lab = lab;
    }

    public EtcdOptions members(int count) {
        return at(Collections.nCopies(count, Place.LOOPBACK));
    }

    /** One member in each place. */
    public EtcdOptions at(List<Place> places) {
        this.places = List.copyOf(places);
        return this;
    }

    /** Serves its clients over TLS. */
    public EtcdOptions tls() {
        tls = true;
        return this;
    }

    /** Serves over TLS, and only clients with a certificate from its authority. */
    public EtcdOptions clientCertificates() {
        clientCertificates = true;
        return tls();
    }

    /** Requires {@link Etcd#USER} to log in, and forgets a token that has not been used for so long. */
    public EtcdOptions password(Duration tokenLifetime) {
        password = true;
        return flags("--auth-token-ttl=" + tokenLifetime.toSeconds(), "--bcrypt-cost=4");
    }

    public EtcdOptions quota(long bytes) {
        return flags("--quota-backend-bytes=" + bytes);
    }

    /** Any other flags of {@code etcd}. */
    public EtcdOptions flags(String... more) {
        flags.addAll(List.of(more));
        return this;
    }

    /** Starts it and waits until it serves, or skips the test where etcd is not installed. */
    public Etcd start() {
        assumeTrue(Etcd.isInstalled(), "etcd and etcdctl are not installed");
        return new Etcd(lab, this).open();
    }
}
