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
import org.walferry.core.Failure;

/** A node's private key (PKCS #8) and self-signed certificate (DER), both in base64. */
public record Identity(String encodedKey, String encodedCertificate) {
    /** Every certificate names this host, since members are told apart by the roster and not by their addresses. */
    public static final String HOST_NAME = "walferry";

    static final String SIGNATURE = "SHA256withECDSA";

    private static final String FIX = "remove the member on the primary, then invite and join it again";

    public static Identity generate(String name) {
        try {
            KeyPairGenerator generator = KeyPairGenerator.getInstance("EC");
            generator.initialize(new ECGenParameterSpec("secp256r1"));
            KeyPair keys = generator.generateKeyPair();
            Base64.Encoder base64 = Base64.getEncoder();
            return new Identity(
                    base64.encodeToString(keys.getPrivate().getEncoded()),
                    base64.encodeToString(SelfSigned.certificate(Member.requireName(name), keys)));
        } catch (GeneralSecurityException e) {
            throw new Failure("this Java runtime cannot make P-256 keys", "use a complete Java 17 or newer", e);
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
