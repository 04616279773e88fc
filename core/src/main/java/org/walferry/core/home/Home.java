package org.walferry.core.home;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Objects;
import java.util.Optional;
import java.util.function.UnaryOperator;
import org.walferry.core.Failure;
import org.walferry.core.archive.Archive;
import org.walferry.core.disk.Durable;
import org.walferry.core.disk.JsonFile;
import org.walferry.core.members.Identity;
import org.walferry.core.members.Roster;
import org.walferry.core.postgres.PgServer;
import org.walferry.core.settings.HostPort;
import org.walferry.core.settings.Settings;
import org.walferry.core.settings.WhenReplaced;

/**
 * A node's home. Settings and identity are read once; the node's state and the roster at every call, since commands
 * change them under a running agent.
 */
public final class Home {

    public static final String NODE_FILE = "node.json";
    public static final String ROSTER_FILE = "roster.json";
    public static final String IDENTITY_FILE = "identity.json";

    /** A file lock belongs to the whole process, so its threads take turns first. */
    private static final Object UPDATING = new Object();

    private final Path dir;
    private final Settings settings;
    private final Identity identity;

    /** The one field that every later layout must keep. */
    private record Format(int format) {}

    private Home(Path dir, Settings settings, Identity identity) {
        this.dir = dir;
        this.settings = settings;
        this.identity = identity;
    }

    public static boolean exists(Path dir) {
        return Files.exists(dir.resolve(NODE_FILE));
    }

    public static Home open(Path directory) throws IOException {
        Path dir = directory.toAbsolutePath().normalize();
        if (!exists(dir)) {
            throw new Failure(
                    dir + " is not a Walferry home",
                    "name the right one with --home, or make one with `walferry init` (on the primary)"
                            + " or `walferry join` (on a standby)");
        }
        int format = read(dir.resolve(NODE_FILE), Format.class).format();
        if (format > NodeState.FORMAT) {
            throw new Failure(
                    "the home " + dir + " has format " + format + ", and this Walferry knows only " + NodeState.FORMAT,
                    "upgrade Walferry to the version that made it");
        }
        return new Home(dir, Settings.load(dir, System.getenv()), read(dir.resolve(IDENTITY_FILE), Identity.class));
    }

    /** Makes a home and its archive. A settings file that is already there is kept, and obeyed. */
    public static Home create(Path directory, NodeState node, Identity identity, Roster roster) throws IOException {
        Path dir = directory.toAbsolutePath().normalize();
        roster.validate();
        Durable.createDirectories(dir);
        Files.setPosixFilePermissions(dir, PosixFilePermissions.fromString("rwx------"));
        synchronized (UPDATING) {
            try (FileChannel lock = openLock(dir)) {
                lock.lock();
                if (exists(dir)) {
                    throw new Failure(dir + " is already a Walferry home", "choose another directory with --home");
                }
                if (!Files.exists(dir.resolve(Settings.FILE_NAME))) {
                    Durable.replace(
                            dir.resolve(Settings.FILE_NAME), Settings.template().getBytes(UTF_8));
                }
                Settings settings = Settings.load(dir, System.getenv());
                Archive.open(settings.archiveDir(), roster.facts());
                JsonFile.write(dir.resolve(IDENTITY_FILE), identity);
                JsonFile.write(dir.resolve(ROSTER_FILE), roster);
                JsonFile.write(dir.resolve(NODE_FILE), node);
                return new Home(dir, settings, identity);
            }
        }
    }

    public Path dir() {
        return dir;
    }

    public Settings settings() {
        return settings;
    }

    public Identity identity() {
        return identity;
    }

    public NodeState node() throws IOException {
        return read(dir.resolve(NODE_FILE), NodeState.class);
    }

    public Roster roster() throws IOException {
        return read(dir.resolve(ROSTER_FILE), Roster.class);
    }

    public WhenReplaced whenReplaced() throws IOException {
        return settings.whenReplaced().orElse(Objects.requireNonNullElse(node().whenReplaced(), WhenReplaced.KEEP));
    }

    /** Durably changes the node's state, and returns it. */
    public NodeState updateNode(UnaryOperator<NodeState> change) throws IOException {
        return exclusively(() -> updateNodeLocked(change));
    }

    /** The same from within {@link #exclusively}. */
    public NodeState updateNodeLocked(UnaryOperator<NodeState> change) throws IOException {
        NodeState before = node();
        NodeState after = change.apply(before);
        if (!after.equals(before)) {
            JsonFile.write(dir.resolve(NODE_FILE), after);
        } else {
            // Whoever wrote it may have been killed before its name was safe.
            Durable.syncDirectory(dir);
        }
        return after;
    }

    public interface Update<T> {
        T make() throws IOException;
    }

    /** While no other thread or process changes the home's files. */
    public <T> T exclusively(Update<T> update) throws IOException {
        synchronized (UPDATING) {
            try (FileChannel lock = openLock(dir)) {
                lock.lock();
                return update.make();
            }
        }
    }

    public HostPort listen() throws IOException {
        return settings.listen().orElse(node().listen());
    }

    /** Empty on an archive-only member. */
    public Optional<PgServer> server() throws IOException {
        return Optional.ofNullable(node().server()).map(spec -> new PgServer(spec, settings));
    }

    public Archive archive() throws IOException {
        return Archive.open(settings.archiveDir(), roster().facts());
    }

    private static FileChannel openLock(Path dir) throws IOException {
        return FileChannel.open(dir.resolve("update.lock"), CREATE, WRITE);
    }

    public static <T> T read(Path file, Class<T> type) throws IOException {
        return JsonFile.read(file, type)
                .orElseThrow(() -> new Failure(
                        file + " is missing",
                        "put it back from a copy, or remove this node on the primary and join it again in a new home"));
    }
}
