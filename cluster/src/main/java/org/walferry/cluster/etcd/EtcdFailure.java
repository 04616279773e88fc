package org.walferry.cluster.etcd;

import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import java.net.UnknownHostException;
import java.security.cert.CertificateException;
import java.util.Objects;
import javax.net.ssl.SSLException;
import org.walferry.core.Failure;
import org.walferry.core.postgres.ShellCommand;
import org.walferry.core.settings.EtcdSettings;
import org.walferry.core.settings.EtcdSettings.Endpoint;

/** A failed request, in an operator's words. etcd tells its errors apart only by their texts. */
final class EtcdFailure extends Failure {
    private static final long serialVersionUID = 1L;

    private final boolean refusal;

    private EtcdFailure(String what, String fix, boolean refusal, Throwable cause) {
        super(what, fix, cause);
        this.refusal = refusal;
    }

    /** Whether the endpoint was reached. */
    boolean isRefusal() {
        return refusal;
    }

    static boolean asksForLogin(StatusRuntimeException error) {
        return textOf(error)
                .matches(
                        "(?s).*(user name is empty|invalid auth token|revision of auth store is old|permission denied|not enabled).*");
    }

    static boolean wantsNoLogin(StatusRuntimeException error) {
        return textOf(error).contains("authentication is not enabled");
    }

    static EtcdFailure of(Endpoint endpoint, EtcdSettings settings, StatusRuntimeException error) {
        String at = "etcd at " + endpoint;
        String text = textOf(error);
        String user = settings.user().orElse("this client");
        if (text.contains("authentication failed")) {
            return new EtcdFailure(
                    at + " refuses the password of " + user,
                    "correct etcd_user, or what etcd_password_file holds",
                    true,
                    error);
        } else if (text.contains("user name is empty")) {
            return new EtcdFailure(at + " wants a login", "set etcd_user and etcd_password_file", true, error);
        } else if (text.contains("permission denied")) {
            return new EtcdFailure(
                    at + " does not let " + user + " use the keys under " + settings.prefix(),
                    "grant it with `etcdctl role grant-permission ROLE --prefix readwrite "
                            + ShellCommand.word(settings.prefix()) + "`",
                    true,
                    error);
        } else if (text.contains("database space exceeded")) {
            return new EtcdFailure(
                    at + " is full, and takes no writes",
                    "run `etcdctl compact`, `etcdctl defrag` and `etcdctl alarm disarm`; then start etcd with --auto-compaction-retention=1h",
                    true,
                    error);
        } else if (text.startsWith("etcdserver:")) {
            return new EtcdFailure(
                    at + " says: " + text.substring("etcdserver:".length()).strip(),
                    "see that most of etcd's members run and reach each other",
                    true,
                    error);
        }
        return ofTheLink(at, endpoint, error);
    }

    private static EtcdFailure ofTheLink(String at, Endpoint endpoint, StatusRuntimeException error) {
        String text =
                error.getStatus().getCode() == Status.Code.DEADLINE_EXCEEDED ? "it does not answer" : textOf(error);
        boolean tls = false;
        for (Throwable cause = error.getCause(); cause != null; cause = cause.getCause()) {
            text = cause instanceof UnknownHostException
                    ? "its host name is unknown"
                    : Objects.requireNonNullElse(cause.getMessage(), text);
            if (cause instanceof CertificateException || text.contains("PKIX")) {
                return new EtcdFailure(
                        at + " shows a certificate that is not accepted: "
                                + (text.contains("PKIX path building")
                                        ? "no trusted authority has signed it"
                                        : firstLine(text)),
                        "set etcd_ca_file to the authority that signed it, and use a host name or address that it names",
                        true,
                        error);
            }
            tls |= cause instanceof SSLException;
        }
        String what = "cannot reach " + at + ": " + firstLine(text);
        if (text.matches("(?s).*(Connection refused|No route|unreachable|does not answer|name is unknown).*")) {
            return new EtcdFailure(
                    what,
                    "start etcd there, let this host through its firewall, or correct etcd_endpoints",
                    false,
                    error);
        }
        return new EtcdFailure(
                tls ? at + " refuses TLS with this client" : what,
                "see that this is etcd's client port, and whether it wants "
                        + (endpoint.tls() ? "http://, or a certificate in etcd_cert_file that it trusts" : "https://"),
                tls,
                error);
    }

    private static String textOf(StatusRuntimeException error) {
        return Objects.requireNonNullElse(
                error.getStatus().getDescription(), error.getStatus().getCode().name());
    }

    private static String firstLine(String text) {
        return text.lines().findFirst().orElse("");
    }
}
