package org.walferry.core.disk;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.util.Objects;
import java.util.UUID;

/** The file operations that are on disk when they return. */
public final class Durable {
    private Durable() {}

    /** After a crash the file holds either the old content or the new. */
    public static void replace(Path file, byte[] content) throws IOException {
        Path temporary = file.resolveSibling("." + file.getFileName() + "." + UUID.randomUUID() + ".tmp");
        try {
            try (FileChannel channel =
                    FileChannel.open(temporary, StandardOpenOption.CREATE_NEW, StandardOpenOption.WRITE)) {
                writeFully(channel, ByteBuffer.wrap(content));
                channel.force(true);
            }
            move(temporary, file);
        } finally {
            Files.deleteIfExists(temporary);
        }
    }

    /** Removes what a kill in the middle of {@link #replace} left in a directory. */
    public static void clearLeftovers(Path directory) throws IOException {
        try (DirectoryStream<Path> leftovers = Files.newDirectoryStream(directory, ".*.????????-????-*.tmp")) {
            for (Path leftover : leftovers) {
                Files.deleteIfExists(leftover);
            }
        }
    }

    public static void writeFully(FileChannel channel, ByteBuffer bytes) throws IOException {
        while (bytes.hasRemaining()) {
            channel.write(bytes);
        }
    }

    /** Syncs the name even if it is there already: whoever made it may not have come that far. */
    public static void createDirectories(Path directory) throws IOException {
        Path parent = parentOf(directory);
        if (!Files.isDirectory(parent)) {
            createDirectories(parent);
        }
        boolean existed = Files.isDirectory(directory);
        if (!existed) {
            Files.createDirectories(directory);
        }
        if (!existed || Files.isWritable(parent)) {
            syncDirectory(parent);
        }
    }

    public static void syncDirectory(Path directory) throws IOException {
        syncFile(directory);
    }

    public static void syncFile(Path file) throws IOException {
        try (FileChannel channel = FileChannel.open(file, StandardOpenOption.READ)) {
            channel.force(true);
        }
    }

    /** Renames within one file system, replacing what is there. */
    public static void move(Path from, Path to) throws IOException {
        Files.move(from, to, StandardCopyOption.ATOMIC_MOVE);
        syncDirectory(parentOf(to));
        if (!parentOf(from).equals(parentOf(to))) {
            syncDirectory(parentOf(from));
        }
    }

    public static void delete(Path file) throws IOException {
        // Also if it is gone already: whoever removed it may not have come that far.
        if (Files.deleteIfExists(file) || Files.isWritable(parentOf(file))) {
            syncDirectory(parentOf(file));
        }
    }

    /** Removes links without following them. A tree that is not there is fine. */
    public static void deleteTree(Path root) throws IOException {
        if (Files.exists(root, LinkOption.NOFOLLOW_LINKS)) {
            deleteBelow(root);
            delete(root);
        }
    }

    private static void deleteBelow(Path path) throws IOException {
        if (Files.isDirectory(path, LinkOption.NOFOLLOW_LINKS)) {
            try (DirectoryStream<Path> children = Files.newDirectoryStream(path)) {
                for (Path child : children) {
                    deleteBelow(child);
                    Files.deleteIfExists(child);
                }
            }
        }
    }

    public static Path parentOf(Path path) {
        Path absolute = path.toAbsolutePath();
        return Objects.requireNonNullElse(absolute.getParent(), absolute);
    }
}
