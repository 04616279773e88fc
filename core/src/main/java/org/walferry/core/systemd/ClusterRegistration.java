package org.walferry.core.systemd;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import org.walferry.core.Failure;
import org.walferry.core.disk.Directories;
import org.walferry.core.disk.Durable;
import org.walferry.core.pgconfig.ConfigText;
import org.walferry.core.pgconfig.PortableConfiguration;
import org.walferry.core.postgres.DebianCluster;
import org.walferry.core.postgres.RecordedCommand;
import org.walferry.core.postgres.ServerSpec;
import org.walferry.core.postgres.ServiceUnit;

/**
 * Makes a node's server a Debian cluster, in two steps that are both safe to repeat: {@link #begin} gives it a folder
 * in {@code /etc/postgresql}, and {@link #complete} moves the configuration there once the data directory has one.
 * {@code pg_createcluster} is not used, since it deletes the data directory when it fails.
 */
public record ClusterRegistration(Path homeDir, ServerSpec server) {
    private static final String ACCESS_RULES = "pg_hba.conf";
    private static final String USER_MAPS = "pg_ident.conf";
    private static final List<String> RULES = List.of(USER_MAPS, "pg_hosts.conf", ACCESS_RULES);
    private static final String PRIVATE = "rw-r-----";

    /** Any user's {@code psql} and {@code pg_lsclusters} read these. */
    private static final String PUBLIC = "rw-r--r--";

    /** Why Debian's tools could not run this server, if that is so. */
    public Optional<Failure> obstacle(int major) throws IOException {
        Path programs = Path.of("/usr/lib/postgresql/" + major + "/bin");
        Optional<DebianCluster> known = DebianCluster.of(server.pgdata());
        Path folder = known.map(DebianCluster::folder).orElse(DebianCluster.ROOT.resolve(Integer.toString(major)));
        if (!ServiceUnit.isPackageInstalled()) {
            return refusal(
                    "this host does not run systemd, or lacks Walferry's Debian package",
                    "name your own way to run the server in pg_start_command and pg_stop_command");
        }
        if (!Directories.real(programs).equals(Directories.real(server.binDir()))) {
            return refusal(
                    "Debian's unit runs the programs in " + programs + ", not those in " + server.binDir(),
                    "write a unit for the server, and name it in pg_start_command and pg_stop_command");
        }
        if (known.isPresent() && !known.get().version().equals(Integer.toString(major))) {
            return refusal(
                    server.pgdata() + " belongs to Debian's cluster " + known.get() + ", of another version",
                    "use another directory, such as /var/lib/postgresql/" + major + "/main");
        }
        if (known.isPresent() && known.get().startMode().equals("disabled")) {
            return refusal(
                    "Debian's cluster " + known.get() + " is disabled",
                    "write auto into " + known.get().startConf());
        }
        Path existing = Directories.nearestExisting(folder);
        return Files.isWritable(existing)
                ? Optional.empty()
                : refusal(
                        "this user may not write in " + existing,
                        "run `sudo chown " + System.getProperty("user.name") + " " + existing + "`");
    }

    /**
     * The cluster that the server is already, if its unit would run it as it runs now. A standby may lie in a cluster's
     * data directory, and yet run on a configuration of its own.
     */
    public Optional<DebianCluster> usable(int major) throws IOException {
        DebianCluster cluster = DebianCluster.of(server.pgdata()).orElse(null);
        return cluster != null
                        && obstacle(major).isEmpty()
                        && (cluster.isClaimed() || cluster.lastConfigured(server.pgdata()))
                ? Optional.of(cluster)
                : Optional.empty();
    }

    /** Has the agent run the server through that cluster's unit from now on. */
    public Optional<DebianCluster> claim(int major) throws IOException {
        Optional<DebianCluster> cluster = usable(major);
        return cluster.isPresent() && cluster.get().claimFor(homeDir) ? cluster : Optional.empty();
    }

    /** From now until {@link #complete}, nothing starts the cluster. */
    public DebianCluster begin(int major) throws IOException {
        DebianCluster cluster = DebianCluster.of(server.pgdata()).orElse(null);
        if (cluster == null) {
            cluster = new DebianCluster(Integer.toString(major), freeName(major));
            makeFolder(Durable.parentOf(cluster.folder()));
            makeFolder(cluster.folder());
            write(cluster.startConf(), "# auto, manual or disabled; see pg_createcluster(1)\nauto\n");
            write(cluster.folder().resolve("pg_ctl.conf"), "pg_ctl_options = ''\n");
            write(cluster.folder().resolve("environment"), "# VARIABLE = 'value', for the server's processes\n");
        }
        write(cluster.unseededMark(), "Walferry removes this file once the standby has its configuration.\n");
        if (!Files.exists(cluster.configFile())) {
            write(
                    cluster.configFile(),
                    locating(cluster, new ConfigText(List.of())).bytes(),
                    PUBLIC);
        }
        cluster.claimFor(homeDir);
        return cluster;
    }

    /** Does nothing unless {@link #begin} was called. The server must be down. */
    public void complete() throws IOException {
        DebianCluster cluster = DebianCluster.of(server.pgdata())
                .filter(found -> Files.exists(found.unseededMark()))
                .orElse(null);
        if (cluster == null) {
            return;
        }
        Path main = server.pgdata().resolve(PortableConfiguration.MAIN);
        if (!Files.exists(main)) {
            Durable.delete(cluster.unseededMark());
            return;
        }
        Map<String, byte[]> files = PortableConfiguration.of(server.pgdata(), main);
        List<String> rules = RULES.stream().filter(files::containsKey).toList();
        List<String> moved = Stream.concat(rules.stream(), Stream.of(PortableConfiguration.MAIN))
                .toList();
        boolean wasConfigured = Files.exists(cluster.folder().resolve(ACCESS_RULES));
        for (String name : wasConfigured ? moved : List.<String>of()) {
            keepCopyOf(cluster.folder().resolve(name));
        }
        makeFolder(cluster.folder().resolve("conf.d"));
        ConfigText configuration = locating(cluster, ConfigText.flatten(main))
                .with("As in every Debian cluster", Map.of("include_dir", "conf.d"));
        write(cluster.configFile(), configuration.bytes(), mayHoldSecret(configuration) ? PRIVATE : PUBLIC);
        for (String name : rules) {
            write(cluster.folder().resolve(name), Objects.requireNonNull(files.get(name)), PRIVATE);
        }
        Durable.delete(cluster.unseededMark());
        // Left in place, they would look as if they still counted.
        Durable.delete(server.pgdata().resolve(RecordedCommand.FILE));
        for (String name : moved) {
            Durable.delete(server.pgdata().resolve(name));
        }
    }

    /** The clusters that were this home's before, such as the one that a restore has replaced, stay down at boot. */
    public List<DebianCluster> retireOthers(DebianCluster current) throws IOException {
        Path home = Directories.real(homeDir);
        List<DebianCluster> others = new ArrayList<>();
        for (DebianCluster other : DebianCluster.all()) {
            if (!other.equals(current)
                    && Files.isSymbolicLink(other.homeLink())
                    && Files.readSymbolicLink(other.homeLink()).equals(home)) {
                write(other.startConf(), "# Its node runs " + current + " now.\nmanual\n");
                Durable.delete(other.homeLink());
                others.add(other);
            }
        }
        return others;
    }

    /** A free name for what the standby displaces, however often that has happened before. */
    public static Path placeToKeep(Path displaced) {
        return Stream.iterate(1, n -> n + 1)
                .map(n -> displaced.resolveSibling(
                        displaced.getFileName() + ".before-walferry" + (n == 1 ? "" : "-" + n)))
                .filter(candidate -> !Files.exists(candidate))
                .findFirst()
                .orElseThrow();
    }

    private ConfigText locating(DebianCluster cluster, ConfigText text) {
        Map<String, String> own = new LinkedHashMap<>();
        own.put("data_directory", server.pgdata().toString());
        own.put("hba_file", cluster.folder().resolve(ACCESS_RULES).toString());
        own.put("ident_file", cluster.folder().resolve(USER_MAPS).toString());
        own.put("external_pid_file", "/var/run/postgresql/" + cluster.version() + "-" + cluster.name() + ".pid");
        own.put("port", Integer.toString(server.port()));
        // Another name may be what a synchronous primary, or a monitor, knows the server by.
        if (text.settings().getOrDefault("cluster_name", "").matches("([0-9]+/[\\w.]+)?")) {
            own.put("cluster_name", cluster.toString());
        }
        return text.without(Set.of("config_file", "hosts_file")).with("This host's own", own);
    }

    /** That of the data directory if it lies where Debian keeps them, else that of the agent's service. */
    private String freeName(int major) {
        String directory = server.pgdata().getFileName().toString().replaceAll("\\W", "_");
        Stream<String> service = AgentService.of(homeDir).map(AgentService::instance).stream();
        Stream<String> wanted =
                Path.of("/var/lib/postgresql/" + major).equals(server.pgdata().getParent())
                        ? Stream.concat(Stream.of(directory), service)
                        : Stream.concat(service, Stream.of(directory));
        return Stream.concat(wanted, Stream.iterate(2, n -> n + 1).map(n -> directory + n))
                .filter(name -> DebianCluster.NAME.matcher(name).matches())
                .filter(name -> !Files.exists(new DebianCluster(Integer.toString(major), name).configFile()))
                .findFirst()
                .orElseThrow();
    }

    private static boolean mayHoldSecret(ConfigText text) {
        return text.settings().entrySet().stream()
                .anyMatch(setting -> !setting.getValue().isEmpty()
                        && setting.getKey().matches(".*(_command|conninfo|password|secret|token|_key)"));
    }

    private static void keepCopyOf(Path file) throws IOException {
        if (Files.exists(file)) {
            Durable.replace(placeToKeep(file), Files.readAllBytes(file));
        }
    }

    private static void write(Path file, String text) throws IOException {
        write(file, text.getBytes(UTF_8), PUBLIC);
    }

    private static void write(Path file, byte[] content, String mode) throws IOException {
        Durable.replace(file, content);
        Files.setPosixFilePermissions(file, PosixFilePermissions.fromString(mode));
    }

    private static void makeFolder(Path folder) throws IOException {
        if (!Files.isDirectory(folder)) {
            Durable.createDirectories(folder);
            Files.setPosixFilePermissions(folder, PosixFilePermissions.fromString("rwxr-xr-x"));
        }
    }

    private static Optional<Failure> refusal(String what, String fix) {
        return Optional.of(new Failure(what, fix));
    }
}
