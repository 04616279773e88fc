package org.walferry.core.members;

import java.io.IOException;
import java.math.BigInteger;
import java.security.GeneralSecurityException;
import java.security.KeyPair;
import java.security.SecureRandom;
import java.time.ZoneOffset;
import java.time.ZonedDateTime;
import java.util.Date;
import org.bouncycastle.asn1.x500.X500Name;
import org.bouncycastle.asn1.x509.Extension;
import org.bouncycastle.asn1.x509.GeneralName;
import org.bouncycastle.asn1.x509.GeneralNames;
import org.bouncycastle.cert.jcajce.JcaX509v3CertificateBuilder;
import org.bouncycastle.operator.OperatorCreationException;
import org.bouncycastle.operator.jcajce.JcaContentSignerBuilder;
import org.jspecify.annotations.Nullable;

/** Makes certificates. It stands apart from {@link Identity} so that a running agent never loads Bouncy Castle. */
final class Certificates {
    private Certificates() {}

    /** Valid from long ago until long after: the roster ends a membership, and a wrong clock must not. */
    static byte[] make(String name, KeyPair keys, @Nullable Identity issuer) throws GeneralSecurityException {
        X500Name subject = new X500Name("CN=" + name);
        ZonedDateTime now = ZonedDateTime.now(ZoneOffset.UTC);
        try {
            return new JcaX509v3CertificateBuilder(
                            issuer == null
                                    ? subject
                                    : X500Name.getInstance(issuer.certificate()
                                            .getSubjectX500Principal()
                                            .getEncoded()),
                            new BigInteger(127, new SecureRandom()).add(BigInteger.ONE),
                            Date.from(now.minusYears(1).toInstant()),
                            Date.from(now.plusYears(100).toInstant()),
                            subject,
                            keys.getPublic())
                    .addExtension(
                            Extension.subjectAlternativeName,
                            false,
                            new GeneralNames(new GeneralName(GeneralName.dNSName, Identity.HOST_NAME)))
                    .build(new JcaContentSignerBuilder(Identity.SIGNATURE)
                            .build(issuer == null ? keys.getPrivate() : issuer.privateKey()))
                    .getEncoded();
        } catch (IOException | OperatorCreationException e) {
            throw new GeneralSecurityException(e);
        }
    }
}
