package org.walferry.core.postgres;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Pattern;
import org.slf4j.LoggerFactory;
import org.walferry.core.disk.Directories;
import org.walferry.core.disk.Durable;

/** A server as Debian's tools know it: a folder in {@code /etc/postgresql}, and the unit of the same name. */
public record DebianCluster(String version, String name) {
    public static final Path ROOT = Path.of("/etc/postgresql");

    /** Debian's unit cannot run a cluster with a dash in its name. */
    public static final Pattern NAME = Pattern.compile("\\w[\\w.]*");

    /** None on a host without systemd or without the package, where servers are run with PostgreSQL's own means. */
    public static List<DebianCluster> all() {
        List<DebianCluster> clusters = new ArrayList<>();
        try {
            for (Path version : ServiceUnit.isPackageInstalled() ? Directories.entries(ROOT) : List.<Path>of()) {
                for (Path folder : Files.isReadable(version) ? Directories.entries(version) : List.<Path>of()) {
                    DebianCluster cluster = new DebianCluster(
                            version.getFileName().toString(),
                            folder.getFileName().toString());
                    if (cluster.version.matches("[0-9]+")
                            && NAME.matcher(cluster.name).matches()
                            && Files.isReadable(cluster.configFile())) {
                        clusters.add(cluster);
                    }
                }
            }
        } catch (IOException e) {
            LoggerFactory.getLogger(DebianCluster.class).debug("cannot list Debian's clusters", e);
        }
        return clusters;
    }

    public static Optional<DebianCluster> of(Path pgdata) {
        return all().stream().filter(cluster -> cluster.keepsDataIn(pgdata)).findFirst();
    }

    public ServiceUnit unit() {
        return new ServiceUnit("postgresql@" + version + "-" + name);
    }

    public Path folder() {
        return ROOT.resolve(version).resolve(name);
    }

    public Path configFile() {
        return folder().resolve("postgresql.conf");
    }

    public Path logFile() {
        Path custom = folder().resolve("log");
        return Files.isSymbolicLink(custom)
                ? custom
                : Path.of("/var/log/postgresql/postgresql-" + version + "-" + name + ".log");
    }

    /** Leads to the node's home. The package's polkit rule lets the owner of this link start and stop the unit. */
    public Path homeLink() {
        return folder().resolve("walferry");
    }

    /** While it is there, the configuration is not yet the standby's, and the package keeps the unit from starting. */
    public Path unseededMark() {
        return folder().resolve("walferry-unseeded");
    }

    /** Whether Walferry runs the server through its unit. */
    public boolean isClaimed() {
        return Files.isSymbolicLink(homeLink()) && !Files.exists(unseededMark());
    }

    /** Whether the server in this directory was last started with the cluster's configuration. */
    public boolean lastConfigured(Path pgdata) throws IOException {
        return RecordedCommand.read(pgdata).map(RecordedCommand::arguments).orElse(List.of()).stream()
                .anyMatch(word -> word.endsWith("config_file=" + configFile()) || word.equals(folder().toString()));
    }

    public Path startConf() {
        return folder().resolve("start.conf");
    }

    /** {@code auto}, {@code manual} or {@code disabled}. */
    public String startMode() throws IOException {
        String text = Files.exists(startConf()) ? Files.readString(startConf(), ISO_8859_1) : "";
        String mode = text.replaceAll("#.*", "").strip();
        return mode.isEmpty() ? "auto" : mode;
    }

    /** Makes it this home's server. False if this user may not write in its folder. */
    public boolean claimFor(Path homeDir) throws IOException {
        Path home = Directories.real(homeDir);
        if (Files.isSymbolicLink(homeLink())
                && Files.readSymbolicLink(homeLink()).equals(home)) {
            return true;
        }
        if (!Files.isWritable(folder())
                || (Files.exists(homeLink(), LinkOption.NOFOLLOW_LINKS) && !Files.isSymbolicLink(homeLink()))) {
            return false;
        }
        Files.deleteIfExists(homeLink());
        Files.createSymbolicLink(homeLink(), home);
        Durable.syncDirectory(folder());
        return true;
    }

    /** Whether a command is just {@code pg_ctlcluster} for this cluster, which goes through systemd only for root. */
    public boolean isPlainControl(String command) {
        String cluster = version + "[ /-]+" + Pattern.quote(name);
        return command.strip()
                .matches("(/usr/bin/)?pg_ctlcluster +(" + cluster + " +(start|stop)|(start|stop) +" + cluster + ")");
    }

    private boolean keepsDataIn(Path pgdata) {
        try {
            Optional<String> named = Files.readAllLines(configFile(), ISO_8859_1).stream()
                    .flatMap(line -> AutoConf.parseLine(line).stream())
                    .filter(setting -> setting.getKey().equals("data_directory"))
                    .map(Map.Entry::getValue)
                    .reduce((earlier, later) -> later);
            return named.isPresent() && Directories.real(Path.of(named.get())).equals(Directories.real(pgdata));
        } catch (IOException anotherUsers) {
            return false;
        }
    }

    @Override
    public String toString() {
        return version + "/" + name;
    }
}
