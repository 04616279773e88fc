package org.walferry.recovery.layout;

import java.io.IOException;
import java.net.InetAddress;
import java.net.NetworkInterface;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.walferry.core.pgconfig.ConfigText;
import org.walferry.core.pgconfig.PortableConfiguration;
import org.walferry.core.postgres.AutoConf;

/** Corrects the settings of a fresh copy that name what only the source, or its host, has. */
public final class HostFit {
    private static final Logger LOG = LoggerFactory.getLogger(HostFit.class);

    private static final Map<String, String> OWN_DIRECTORIES =
            Map.of("log_directory", "log", "stats_temp_directory", "pg_stat_tmp");

    private HostFit() {}

    /**
     * Writes to postgresql.conf, so that a configuration kept in /etc on this host still wins. Returns the values that it
     * replaced.
     */
    static Map<String, String> repair(Path pgdata, Path source) throws IOException {
        Path mainFile = pgdata.resolve(PortableConfiguration.MAIN);
        Path autoFile = pgdata.resolve(AutoConf.FILE);
        ConfigText auto = ConfigText.read(autoFile);
        Map<String, String> settings = ConfigText.flatten(mainFile).settings();
        settings.putAll(auto.settings());

        Map<String, String> repaired = new LinkedHashMap<>();
        keepUsable(settings, "listen_addresses", HostFit::isLocal, "localhost", repaired);
        keepUsable(settings, "unix_socket_directories", it -> takesSockets(it, source, pgdata), "/tmp", repaired);
        boolean besideSource = !source.equals(pgdata) && Files.exists(source);
        OWN_DIRECTORIES.forEach((name, own) -> {
            Path directory = pgdata.resolve(settings.getOrDefault(name, own)).normalize();
            if (!directory.startsWith(pgdata) && (besideSource || !Files.isWritable(directory))) {
                repaired.put(name, own);
            }
        });
        if (!repaired.isEmpty()) {
            LOG.info("settings changed to suit the copy in {}: {}", pgdata, repaired);
            String why = "Changed by Walferry: the source's values do not suit this copy";
            Files.write(mainFile, ConfigText.read(mainFile).with(why, repaired).bytes());
            Files.write(autoFile, auto.without(repaired.keySet()).bytes());
        }
        settings.keySet().retainAll(repaired.keySet());
        return settings;
    }

    /** The items of a list setting, with any quotes that they have. */
    public static List<String> items(String list) {
        return Stream.of(list.split(",(?=(?:[^\"]*\"[^\"]*\")*[^\"]*$)"))
                .map(String::strip)
                .filter(it -> !it.isEmpty())
                .toList();
    }

    /** Replaces the items of a list setting that cannot work here with the fallback. */
    private static void keepUsable(
            Map<String, String> settings,
            String name,
            Predicate<String> usable,
            String fallback,
            Map<String, String> repaired) {
        List<String> items = items(settings.getOrDefault(name, ""));
        List<String> kept = items.stream()
                .map(it -> usable.test(it.replace("\"", "")) ? it : fallback)
                .toList();
        if (!kept.equals(items)) {
            repaired.put(name, String.join(", ", kept.stream().distinct().toList()));
        }
    }

    /** Whether a server on this host can listen on that address. */
    public static boolean isLocal(String host) {
        try {
            if (host.equals("*")) {
                return true;
            }
            InetAddress address = InetAddress.getByName(host);
            return address.isAnyLocalAddress()
                    || address.isLoopbackAddress()
                    || NetworkInterface.getByInetAddress(address) != null;
        } catch (IOException unknown) {
            return false;
        }
    }

    private static boolean takesSockets(String directory, Path source, Path pgdata) {
        Path path = pgdata.resolve(directory).normalize();
        return directory.startsWith("@")
                || (Files.isWritable(path) && (path.startsWith(pgdata) || !path.startsWith(source)));
    }
}
