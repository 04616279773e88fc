package org.walferry.core.members;

import java.io.ByteArrayInputStream;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.PrivateKey;
import java.security.Signature;
import java.security.cert.CertificateException;
import java.security.cert.CertificateFactory;
import java.security.cert.X509Certificate;
import java.security.spec.ECGenParameterSpec;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.Base64;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Failure;

/**
 * A node's private key (PKCS #8) and certificate (DER), both in base64. The founder signs its own certificate, and every
 * other is signed by the primary that invited it, so that a member that was away can tell it from a stranger's.
 *
 * @param issuers that primary's certificate, then its inviter's, and so on; null from an earlier release
 */
public record Identity(
        String encodedKey,
        String encodedCertificate,
        @Nullable List<String> issuers) {
    private static final int MOST_ISSUERS = 6;

    /** Every certificate names this host, since members are told apart by the roster and not by their addresses. */
    public static final String HOST_NAME = "walferry";

    static final String SIGNATURE = "SHA256withECDSA";

    private static final String FIX = "remove the member on the primary, then invite and join it again";

    /** For the founder of a cluster. */
    public static Identity generate(String name) {
        return generate(name, null);
    }

    /** For a member whom this one invites. */
    public Identity issue(String name) {
        return generate(name, this);
    }

    private static Identity generate(String name, @Nullable Identity issuer) {
        try {
            KeyPairGenerator generator = KeyPairGenerator.getInstance("EC");
            generator.initialize(new ECGenParameterSpec("secp256r1"));
            KeyPair keys = generator.generateKeyPair();
            Base64.Encoder base64 = Base64.getEncoder();
            return new Identity(
                    base64.encodeToString(keys.getPrivate().getEncoded()),
                    base64.encodeToString(Certificates.make(Member.requireName(name), keys, issuer)),
                    issuer == null
                            ? List.of()
                            : issuer.encodedChain().limit(MOST_ISSUERS).toList());
        } catch (GeneralSecurityException e) {
            throw new Failure("this Java runtime cannot make P-256 keys", "use a complete Java 17 or newer", e);
        }
    }

    /** Its own certificate, then those of its issuers. */
    public List<X509Certificate> chain() {
        return encodedChain().map(Identity::decodeCertificate).toList();
    }

    private Stream<String> encodedChain() {
        return Stream.concat(
                Stream.of(encodedCertificate), Stream.ofNullable(issuers).flatMap(List::stream));
    }

    /** As a roster spells it. */
    public static String encode(X509Certificate certificate) {
        try {
            return Base64.getEncoder().encodeToString(certificate.getEncoded());
        } catch (CertificateException e) {
            return "";
        }
    }

    public PrivateKey privateKey() {
        try {
            return KeyFactory.getInstance("EC")
                    .generatePrivate(new PKCS8EncodedKeySpec(Base64.getDecoder().decode(encodedKey)));
        } catch (GeneralSecurityException | IllegalArgumentException e) {
            throw new Failure("a member's private key is damaged", FIX, e);
        }
    }

    public X509Certificate certificate() {
        return decodeCertificate(encodedCertificate);
    }

    /** Whether the key is the one that the certificate stands for. */
    public boolean isConsistent() {
        try {
            Signature signature = Signature.getInstance(SIGNATURE);
            signature.initSign(privateKey());
            byte[] signed = signature.sign();
            signature.initVerify(certificate().getPublicKey());
            return signature.verify(signed);
        } catch (GeneralSecurityException e) {
            return false;
        }
    }

    @Override
    public String toString() {
        return "Identity[secret]";
    }

    static X509Certificate decodeCertificate(String base64) {
        try {
            return (X509Certificate) CertificateFactory.getInstance("X.509")
                    .generateCertificate(
                            new ByteArrayInputStream(Base64.getDecoder().decode(base64)));
        } catch (CertificateException | IllegalArgumentException e) {
            throw new Failure("a member's certificate is damaged", FIX, e);
        }
    }
}
