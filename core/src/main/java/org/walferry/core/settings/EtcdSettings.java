package org.walferry.core.settings;

import java.net.URI;
import java.net.URISyntaxException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.function.Function;
import org.walferry.core.Failure;

/** How to reach etcd. The files are read when they are used, so that a missing one stops no command, and a new one is taken up. */
public record EtcdSettings(
        List<Endpoint> endpoints,
        Optional<Path> caFile,
        Optional<Path> certFile,
        Optional<Path> keyFile,
        Optional<String> user,
        Optional<Path> passwordFile,
        String prefix) {
    private static final int USUAL_PORT = 2379;

    public record Endpoint(HostPort address, boolean tls) {
        @Override
        public String toString() {
            return (tls ? "https://" : "http://") + address;
        }
    }

    static Optional<EtcdSettings> of(Path home, Function<Setting, Typed> typed) {
        Typed urls = typed.apply(Setting.ETCD_ENDPOINTS);
        Typed prefix = typed.apply(Setting.ETCD_PREFIX);
        for (Typed text : List.of(urls, prefix, typed.apply(Setting.ETCD_USER))) {
            if (text.isOn()) {
                throw text.refused("\"" + text.text() + "\" does not say which", "give a value, or remove the setting");
            }
        }
        if (prefix.isOff()) {
            throw prefix.refused("this cannot be empty or off", "give a prefix, or remove the setting");
        }
        Function<Setting, Optional<Path>> file = setting ->
                Optional.of(typed.apply(setting)).filter(it -> !it.isOff()).map(it -> Settings.path(it, home));
        Optional<Path> ca = file.apply(Setting.ETCD_CA_FILE);
        Optional<Path> certificate = file.apply(Setting.ETCD_CERT_FILE);
        Optional<Path> key = file.apply(Setting.ETCD_KEY_FILE);
        Optional<Path> password = file.apply(Setting.ETCD_PASSWORD_FILE);
        if (urls.isOff()) {
            return Optional.empty();
        }
        boolean tls = ca.isPresent() || certificate.isPresent();
        List<Endpoint> endpoints = Arrays.stream(urls.text().split("[,\\h\\v]+", -1))
                .filter(url -> !url.isEmpty())
                .map(url -> endpoint(urls, url, tls))
                .distinct()
                .toList();
        if (endpoints.isEmpty()) {
            throw urls.refused("there is no URL", "write them with commas between");
        }
        requireBoth(typed.apply(Setting.ETCD_CERT_FILE), typed.apply(Setting.ETCD_KEY_FILE));
        requireBoth(typed.apply(Setting.ETCD_USER), typed.apply(Setting.ETCD_PASSWORD_FILE));
        return Optional.of(new EtcdSettings(
                endpoints,
                ca,
                certificate,
                key,
                typed.apply(Setting.ETCD_USER).unlessOff(String::strip),
                password,
                prefix.text().strip().replaceFirst("/+$", "") + "/"));
    }

    private static void requireBoth(Typed one, Typed other) {
        if (one.isOff() != other.isOff()) {
            Typed given = one.isOff() ? other : one;
            throw given.refused(
                    "this needs " + (one.isOff() ? one : other).setting().key(), "set both, or neither");
        }
    }

    private static Endpoint endpoint(Typed urls, String url, boolean hasTlsFiles) {
        if (url.contains("@")) {
            throw urls.refused("a URL holds a login", "use etcd_user and etcd_password_file");
        }
        Failure malformed = urls.refused(
                "\"" + url + "\" is not an etcd URL",
                "write http://HOST:PORT or https://HOST:PORT, with commas between");
        URI parsed;
        try {
            parsed = new URI(url.contains("://") ? url : (hasTlsFiles ? "https://" : "http://") + url);
        } catch (URISyntaxException e) {
            throw malformed;
        }
        String scheme = String.valueOf(parsed.getScheme()).toLowerCase(Locale.ROOT);
        String authority = parsed.getAuthority();
        if (!scheme.matches("https?")
                || authority == null
                || !parsed.getPath().matches("/?")
                || parsed.getQuery() != null
                || parsed.getFragment() != null) {
            throw malformed;
        }
        if (hasTlsFiles && scheme.equals("http")) {
            throw urls.refused(
                    "\"" + url + "\" has no TLS, though certificates are set",
                    "write https://, or remove etcd_ca_file and etcd_cert_file");
        }
        String address = authority.matches(".*:[^\\]]*") ? authority : authority + ":" + USUAL_PORT;
        return new Endpoint(
                new Typed(urls.setting(), address, urls.origin()).as(HostPort::parse), scheme.equals("https"));
    }
}
