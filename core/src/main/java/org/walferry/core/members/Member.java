package org.walferry.core.members;

import java.security.cert.X509Certificate;
import java.util.regex.Pattern;
import org.walferry.core.Failure;
import org.walferry.core.settings.HostPort;

/** One node of a cluster: where the others dial it, and the certificate (base64 DER) that it proves itself with. */
public record Member(String name, HostPort address, String certificate) {
    private static final Pattern NAME = Pattern.compile("[A-Za-z0-9][A-Za-z0-9._-]{0,62}");

    /** Names end up in file names, logs and metrics, so they are kept plain. */
    public static String requireName(String name) {
        if (!NAME.matcher(name).matches()) {
            throw new Failure(
                    "\"" + name.replaceAll("\\p{Cntrl}", "?") + "\" cannot be a node's name",
                    "use 1 to 63 letters, digits, dots, dashes and underscores, starting with a letter or digit");
        }
        return name;
    }

    public X509Certificate x509() {
        return Identity.decodeCertificate(certificate);
    }
}
