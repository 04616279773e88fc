package org.walferry.core.powerloss;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Keeps account of what a directory tree has been told and what it has promised to remember. A file's bytes are safe
 * once the file is synced, and a name once its directory is; of anything else a power cut keeps what it likes.
 */
final class Ledger {
    /** A file, a directory or a symbolic link, whatever its names are. */
    static final class Inode {
        final boolean directory;
        final Map<String, Inode> names = new TreeMap<>();
        final Map<String, Inode> syncedNames = new TreeMap<>();
        byte[] bytes = new byte[0];
        byte[] syncedBytes = bytes;

        /** Where a link leads. Links are absolute, and stay below the root. */
        @Nullable
        Path target;

        Inode(boolean directory) {
            this.directory = directory;
        }

        static Inode linkTo(Path target) {
            Inode link = new Inode(false);
            link.target = target;
            return link;
        }
    }

    /** Gives a name in a directory to an inode, or takes it away. */
    private record Naming(
            Inode directory, String name, @Nullable Inode inode) {
        void applyTo(Map<String, Inode> names) {
            names.compute(name, (key, old) -> inode);
        }
    }

    private final Path root;
    private final Inode top;

    /** The unsynced operations on names, in order. A rename is one operation with two namings. */
    private final List<List<Naming>> pending = new ArrayList<>();

    private final Set<List<Naming>> indivisible = Collections.newSetFromMap(new IdentityHashMap<>());

    /** What is there already counts as synced. */
    Ledger(Path root) throws IOException {
        this.root = root;
        top = adopt(root);
    }

    private static Inode adopt(Path path) throws IOException {
        if (Files.isSymbolicLink(path)) {
            return Inode.linkTo(Files.readSymbolicLink(path));
        }
        Inode inode = new Inode(Files.isDirectory(path));
        if (inode.directory) {
            try (DirectoryStream<Path> children = Files.newDirectoryStream(path)) {
                for (Path child : children) {
                    inode.names.put(child.getFileName().toString(), adopt(child));
                }
            }
        } else {
            inode.bytes = Files.readAllBytes(path);
        }
        inode.syncedNames.putAll(inode.names);
        inode.syncedBytes = inode.bytes;
        return inode;
    }

    /** Follows links. */
    Inode at(Path path) {
        Inode inode = entryAt(path);
        return inode == null || inode.target == null ? inode : at(inode.target);
    }

    /** A directory above the root gets an inode that nothing depends on. */
    private Inode entryAt(Path given) {
        Path path = given.normalize();
        if (path.equals(root)) {
            return top;
        }
        return path.startsWith(root)
                ? at(path.getParent()).names.get(path.getFileName().toString())
                : new Inode(true);
    }

    void name(Path path, @Nullable Inode inode) {
        perform(naming(path, inode));
    }

    void rename(Path from, Path to) {
        perform(naming(to, entryAt(from)), naming(from, null));
    }

    private Naming naming(Path path, @Nullable Inode inode) {
        return new Naming(at(path.getParent()), path.getFileName().toString(), inode);
    }

    private void perform(Naming... namings) {
        Stream.of(namings).forEach(naming -> naming.applyTo(naming.directory.names));
        pending.add(new ArrayList<>(List.of(namings)));
    }

    boolean isSynced(Inode inode) {
        return inode.names.equals(inode.syncedNames) && Arrays.equals(inode.bytes, inode.syncedBytes);
    }

    /**
     * A rename normally needs both its directories synced. The successor of a killed process cannot know which the
     * other one is, so there we grant what journalling file systems do: syncing either makes all of it safe.
     */
    void makePendingRenamesIndivisible() {
        indivisible.addAll(pending);
    }

    void sync(Inode inode) {
        for (List<Naming> operation : pending) {
            if (indivisible.contains(operation) && operation.stream().anyMatch(naming -> naming.directory == inode)) {
                operation.forEach(naming -> naming.applyTo(naming.directory.syncedNames));
                operation.clear();
            }
        }
        inode.syncedBytes = inode.bytes;
        inode.syncedNames.clear();
        inode.syncedNames.putAll(inode.names);
        pending.forEach(operation -> operation.removeIf(naming -> naming.directory == inode));
        pending.removeIf(List::isEmpty);
    }

    /** What a power cut now could leave: none, all or any one of the unsynced names, over lost, torn or whole data. */
    Set<Image> images() {
        List<List<Naming>> survivors = new ArrayList<>(pending);
        survivors.add(List.of());
        survivors.add(pending.stream().flatMap(List::stream).toList());
        List<Function<Inode, byte[]>> contents = List.of(file -> file.syncedBytes, Ledger::torn, file -> file.bytes);
        Set<Image> images = new LinkedHashSet<>();
        for (List<Naming> surviving : survivors) {
            for (Function<Inode, byte[]> content : contents) {
                Image image = new Image(new TreeSet<>(), new TreeMap<>(), new TreeMap<>());
                collect(top, "", surviving, content, image);
                images.add(image);
            }
        }
        return images;
    }

    private void collect(
            Inode directory, String prefix, List<Naming> surviving, Function<Inode, byte[]> content, Image image) {
        Map<String, Inode> names = new TreeMap<>(directory.syncedNames);
        surviving.stream().filter(naming -> naming.directory == directory).forEach(naming -> naming.applyTo(names));
        names.forEach((name, inode) -> {
            if (inode.directory) {
                image.directories().add(prefix + name);
                collect(inode, prefix + name + "/", surviving, content, image);
            } else if (inode.target != null) {
                image.links().put(prefix + name, root.relativize(inode.target).toString());
            } else {
                image.files().put(prefix + name, ByteBuffer.wrap(content.apply(inode)));
            }
        });
    }

    /** The new length and the new bytes, except for a few where the change began. */
    private static byte[] torn(Inode file) {
        int first = Arrays.mismatch(file.bytes, file.syncedBytes);
        if (first < 0) {
            return file.bytes;
        }
        byte[] torn = file.bytes.clone();
        for (int i = first; i < Math.min(torn.length, first + 8); i++) {
            torn[i] = i < file.syncedBytes.length ? file.syncedBytes[i] : 0;
        }
        return torn;
    }
}
