package org.walferry.cluster.etcd;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.grpc.ManagedChannel;
import io.grpc.netty.GrpcSslContexts;
import io.grpc.netty.NettyChannelBuilder;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import java.io.IOException;
import java.io.InputStream;
import java.io.StringReader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.PrivateKey;
import java.security.cert.CertificateFactory;
import java.security.cert.X509Certificate;
import java.util.List;
import org.bouncycastle.asn1.pkcs.PrivateKeyInfo;
import org.bouncycastle.asn1.x9.X9ObjectIdentifiers;
import org.bouncycastle.openssl.PEMKeyPair;
import org.bouncycastle.openssl.PEMParser;
import org.bouncycastle.openssl.jcajce.JcaPEMKeyConverter;
import org.walferry.core.Failure;
import org.walferry.core.link.Transport;
import org.walferry.core.settings.EtcdSettings;
import org.walferry.core.settings.EtcdSettings.Endpoint;

/** Opens a channel to one endpoint. The certificates are read each time, so renewed ones need no restart. */
final class EtcdDialler {
    private EtcdDialler() {}

    static ManagedChannel dial(Endpoint endpoint, EtcdSettings settings) {
        Transport.prepare();
        NettyChannelBuilder channel = NettyChannelBuilder.forAddress(
                        endpoint.address().host(), endpoint.address().port())
                .proxyDetector(address -> null)
                .disableServiceConfigLookUp()
                .disableRetry();
        return (endpoint.tls() ? channel.sslContext(context(settings)) : channel.usePlaintext()).build();
    }

    private static SslContext context(EtcdSettings settings) {
        SslContextBuilder context = GrpcSslContexts.forClient();
        settings.caFile().ifPresent(file -> context.trustManager(certificates("etcd_ca_file", file)));
        settings.certFile()
                .ifPresent(file -> context.keyManager(
                        key(settings.keyFile().orElseThrow()), certificates("etcd_cert_file", file)));
        try {
            return context.build();
        } catch (IOException | IllegalArgumentException e) {
            throw new Failure(
                    "the certificates for etcd cannot be used: " + e.getMessage(),
                    "see that etcd_key_file is the key of etcd_cert_file",
                    e);
        }
    }

    private static List<X509Certificate> certificates(String setting, Path file) {
        String fix = "give a file of certificates in PEM, readable by " + System.getProperty("user.name");
        try (InputStream in = Files.newInputStream(file)) {
            List<X509Certificate> found = CertificateFactory.getInstance("X.509").generateCertificates(in).stream()
                    .map(X509Certificate.class::cast)
                    .toList();
            if (found.isEmpty()) {
                throw new Failure(setting + ", " + file + ", holds no certificate", fix);
            }
            return found;
        } catch (GeneralSecurityException e) {
            throw new Failure(setting + ", " + file + ", holds no certificate that can be read", fix, e);
        } catch (IOException e) {
            throw new Failure("cannot read " + setting + ": " + Failure.of(e).what(), fix, e);
        }
    }

    /** PKCS #8, or the older RSA and EC forms that cfssl writes. */
    private static PrivateKey key(Path file) {
        String fix = "give a key in PEM, without a passphrase, readable by " + System.getProperty("user.name");
        JcaPEMKeyConverter converter =
                new JcaPEMKeyConverter().setAlgorithmMapping(X9ObjectIdentifiers.id_ecPublicKey, "EC");
        try (PEMParser blocks = new PEMParser(new StringReader(Files.readString(file, ISO_8859_1)))) {
            for (Object block; (block = blocks.readObject()) != null; ) {
                if (block instanceof PEMKeyPair pair) {
                    return converter.getPrivateKey(pair.getPrivateKeyInfo());
                } else if (block instanceof PrivateKeyInfo key) {
                    return converter.getPrivateKey(key);
                }
            }
        } catch (IOException | IllegalStateException e) {
            throw new Failure(
                    "cannot read etcd_key_file: "
                            + (e instanceof IOException ? Failure.of(e).what() : "it is damaged"),
                    fix,
                    e);
        }
        throw new Failure("etcd_key_file, " + file + ", holds no key that can be used", fix);
    }
}
