package org.walferry.core.pgconfig;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.walferry.core.disk.Durable;
import org.walferry.core.postgres.AutoConf;

/**
 * A server's configuration as files for the data directory of a copy, which then starts with plain
 * {@code pg_ctl -D}. A configuration that is self-contained already is left as it is.
 */
public final class PortableConfiguration {
    public static final String MAIN = "postgresql.conf";

    /** The folder for TLS files that the source keeps outside its data directory. */
    public static final String TLS = "walferry_tls";

    /** Settings that would send a copy to the source's own files. */
    private static final Set<String> LOCATIONS =
            Set.of("data_directory", "config_file", "hba_file", "ident_file", "hosts_file", "external_pid_file");

    private static final List<String> TLS_SETTINGS = List.of(
            "ssl_cert_file", "ssl_key_file", "ssl_ca_file", "ssl_crl_file", "ssl_crl_dir", "ssl_dh_params_file");

    private PortableConfiguration() {}

    /**
     * Returns contents by path within the data directory.
     *
     * @param configFile the server's {@code config_file}
     */
    public static Map<String, byte[]> of(Path pgdata, Path configFile) throws IOException {
        Map<String, String> commandLine = new LinkedHashMap<>(CommandLineSettings.read(pgdata));
        ConfigText flat = ConfigText.flatten(configFile);
        Path autoFile = pgdata.resolve(AutoConf.FILE);
        ConfigText auto = Files.exists(autoFile) ? ConfigText.flatten(autoFile) : new ConfigText(List.of());
        Map<String, String> effective = flat.settings();
        effective.putAll(auto.settings());
        effective.putAll(commandLine);

        Map<String, byte[]> files = new LinkedHashMap<>();
        Path folder = Durable.parentOf(configFile);
        files.put("pg_hba.conf", rules(effective.get("hba_file"), folder.resolve("pg_hba.conf"), pgdata));
        files.put("pg_ident.conf", rules(effective.get("ident_file"), folder.resolve("pg_ident.conf"), pgdata));
        if (effective.containsKey("hosts_file") || Files.exists(folder.resolve("pg_hosts.conf"))) {
            files.put("pg_hosts.conf", rules(effective.get("hosts_file"), folder.resolve("pg_hosts.conf"), pgdata));
        }
        Map<String, String> tls = copyTlsFiles(pgdata, effective, files);

        boolean staysAsItIs = !ConfigText.reachesOutside(configFile, pgdata)
                && Files.isSameFile(folder, pgdata)
                && LOCATIONS.stream().noneMatch(flat.settings()::containsKey);
        commandLine.keySet().removeAll(LOCATIONS);
        ConfigText main = (staysAsItIs ? ConfigText.read(configFile) : flat.without(LOCATIONS))
                .with("From the command line of the server that this is a copy of", commandLine)
                .with("Copies of the TLS files of the server that this is a copy of", tls);
        Set<String> overridden = new HashSet<>(LOCATIONS);
        overridden.addAll(commandLine.keySet());
        overridden.addAll(tls.keySet());
        files.put(MAIN, main.bytes());
        files.put(AutoConf.FILE, auto.without(overridden).bytes());
        return files;
    }

    /** The text of pg_hba.conf or one of its kind, with all that it refers to written out. */
    private static byte[] rules(@Nullable String setting, Path byDefault, Path pgdata) throws IOException {
        Path file = setting == null ? byDefault : pgdata.resolve(setting);
        return Files.exists(file) ? ConfigText.flatten(file, NameLists::inline).bytes() : new byte[0];
    }

    /** Adds the TLS files that lie outside to {@code files}, and returns their new settings. */
    private static Map<String, String> copyTlsFiles(
            Path pgdata, Map<String, String> effective, Map<String, byte[]> files) throws IOException {
        Map<String, String> settings = new LinkedHashMap<>();
        for (String setting : TLS_SETTINGS) {
            String value = effective.getOrDefault(setting, "");
            Path source = pgdata.resolve(value);
            boolean outside = value.startsWith("/") || value.contains("..") || !CarriedFiles.has(pgdata, source);
            if (value.isEmpty() || !outside || !Files.isReadable(source)) {
                continue;
            }
            String copy = TLS + "/" + setting;
            if (Files.isDirectory(source)) {
                try (Stream<Path> entries = Files.list(source)) {
                    for (Path entry : entries.filter(Files::isRegularFile).toList()) {
                        files.put(copy + "/" + entry.getFileName(), Files.readAllBytes(entry));
                    }
                }
            } else {
                files.put(copy, Files.readAllBytes(source));
            }
            settings.put(setting, copy);
        }
        return settings;
    }
}
