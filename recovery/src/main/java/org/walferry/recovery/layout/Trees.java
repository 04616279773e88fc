package org.walferry.recovery.layout;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import java.io.IOException;
import java.nio.file.AtomicMoveNotSupportedException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.List;
import org.walferry.core.disk.Directories;
import org.walferry.core.disk.Durable;

/** Copies and moves files and whole directories durably, with their modes, and links as links. */
public final class Trees {
    private Trees() {}

    /** None for a directory that is not there. A mount point's {@code lost+found} is nobody's file. */
    public static List<Path> entries(Path directory) throws IOException {
        return Directories.entries(directory).stream()
                .filter(entry -> !entry.endsWith("lost+found"))
                .sorted()
                .toList();
    }

    /** Moves into a directory, also on another file system. After a kill, the same call finishes the job. */
    public static void moveInto(Path from, Path directory) throws IOException {
        Path to = directory.resolve(from.getFileName());
        Path arriving = directory.resolve(".arriving");
        Durable.createDirectories(directory);
        if (Files.exists(to, NOFOLLOW_LINKS)) {
            // A killed attempt's copy must be safe before the original goes.
            Durable.syncDirectory(directory);
        } else {
            try {
                Durable.move(from, to);
            } catch (AtomicMoveNotSupportedException anotherFileSystem) {
                copy(List.of(from), arriving);
                if (Files.exists(arriving.resolve(from.getFileName()), NOFOLLOW_LINKS)) {
                    Durable.move(arriving.resolve(from.getFileName()), to);
                }
            }
        }
        Durable.deleteTree(arriving);
        Durable.deleteTree(from);
    }

    /** Makes the directory afresh, with copies of these. */
    public static void copy(List<Path> sources, Path directory) throws IOException {
        Durable.deleteTree(directory);
        Durable.createDirectories(directory);
        copyInto(sources, directory);
    }

    /** Sockets and the like are left out. */
    public static void copyInto(List<Path> sources, Path directory) throws IOException {
        for (Path from : sources) {
            Path to = directory.resolve(from.getFileName());
            if (Files.isSymbolicLink(from)) {
                Files.createSymbolicLink(to, Files.readSymbolicLink(from));
            } else if (Files.isDirectory(from)) {
                Files.createDirectory(to);
                copyInto(entries(from), to);
                Files.setPosixFilePermissions(to, Files.getPosixFilePermissions(from));
            } else if (Files.isRegularFile(from)) {
                Files.copy(from, to, StandardCopyOption.COPY_ATTRIBUTES);
                Durable.syncFile(to);
            }
        }
        Durable.syncDirectory(directory);
    }
}
