package org.walferry.e2e.harness;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** A certificate authority in a folder of a lab, made with {@code openssl}. Keys are P-256, in PKCS #8. */
public final class Certificates {
    public record Pair(Path certificate, Path key) {}

    private final Lab lab;
    private final Path dir;
    private final Pair authority;

    public Certificates(Lab lab, String folder) {
        this.lab = lab;
        dir = lab.directory(folder);
        authority = request(folder, List.of());
    }

    public Path caFile() {
        return authority.certificate();
    }

    /** A certificate with this common name, good for a client, and for a server on this IP address. */
    public Pair issue(String name, String address) {
        List<Object> options = new ArrayList<>(List.of("-CA", authority.certificate(), "-CAkey", authority.key()));
        options.addAll(List.of("-addext", "basicConstraints=critical,CA:FALSE"));
        options.addAll(List.of("-addext", "extendedKeyUsage=serverAuth,clientAuth"));
        options.addAll(List.of("-addext", "subjectAltName=IP:" + address));
        return request(name, options);
    }

    private Pair request(String name, List<Object> options) {
        Pair pair = new Pair(dir.resolve(name + ".crt"), dir.resolve(name + ".key"));
        List<Object> words = new ArrayList<>(List.of("openssl", "req", "-x509", "-days", 2, "-subj", "/CN=" + name));
        words.addAll(List.of("-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes"));
        words.addAll(List.of("-keyout", pair.key(), "-out", pair.certificate()));
        words.addAll(options);
        lab.exec(words.toArray()).ok();
        return pair;
    }
}
