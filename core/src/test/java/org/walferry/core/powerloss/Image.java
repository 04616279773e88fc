package org.walferry.core.powerloss;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.Map;
import java.util.Objects;
import java.util.SortedSet;
import org.walferry.core.disk.Durable;

/** A tree as it is found when the power comes back, by relative path. */
record Image(SortedSet<String> directories, Map<String, ByteBuffer> files, Map<String, String> links) {
    void writeTo(Path root) throws IOException {
        for (String directory : directories) {
            Files.createDirectory(root.resolve(directory));
        }
        for (Map.Entry<String, String> link : links.entrySet()) {
            Files.createSymbolicLink(root.resolve(link.getKey()), root.resolve(link.getValue()));
        }
        for (Map.Entry<String, ByteBuffer> file : files.entrySet()) {
            try (FileChannel channel = FileChannel.open(
                    root.resolve(file.getKey()), StandardOpenOption.CREATE_NEW, StandardOpenOption.WRITE)) {
                Durable.writeFully(channel, file.getValue().duplicate());
            }
        }
    }

    /** Without the contents, which may be whole segments. */
    @Override
    public int hashCode() {
        return Objects.hash(directories, files.keySet(), links);
    }

    @Override
    public String toString() {
        return directories + " " + links + " "
                + files.entrySet().stream()
                        .map(file -> file.getKey() + ":" + file.getValue().limit())
                        .toList();
    }
}
