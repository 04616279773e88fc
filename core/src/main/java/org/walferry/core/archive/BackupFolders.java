package org.walferry.core.archive;

import java.io.Closeable;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import org.walferry.core.compression.CompressedFile;
import org.walferry.core.compression.Digest;
import org.walferry.core.compression.FrameSink;
import org.walferry.core.disk.Directories;
import org.walferry.core.disk.Durable;
import org.walferry.core.disk.JsonFile;

/** The local archive's {@code backups/}: one folder for each backup. */
final class BackupFolders implements BackupFiles {
    private final Archive archive;
    private final Path root;

    BackupFolders(Archive archive) {
        this.archive = archive;
        this.root = archive.dir().resolve("backups");
    }

    @Override
    public List<String> ids() throws IOException {
        return Directories.entries(root).stream()
                .filter(Files::isDirectory)
                .map(folder -> folder.getFileName().toString())
                .sorted()
                .toList();
    }

    @Override
    public String locationOf(String id) {
        return root.resolve(id).toString();
    }

    @Override
    public Closeable begin(String id) throws IOException {
        ArchivePin pin = ArchivePin.hold(archive);
        try {
            Durable.createDirectories(root.resolve(id));
            return pin;
        } catch (IOException | RuntimeException e) {
            pin.close();
            throw e;
        }
    }

    @Override
    public FrameSink storePart(String id, int index) throws IOException {
        return CompressedFile.create(partFile(id, index), partName(index));
    }

    @Override
    public void finish(String id, Record description) throws IOException {
        sync(id);
        JsonFile.write(descriptionFile(id), description);
    }

    @Override
    public boolean isFinished(String id) {
        return Files.exists(descriptionFile(id));
    }

    @Override
    public <T extends Record> Optional<T> description(String id, Class<T> type) throws IOException {
        return JsonFile.read(descriptionFile(id), type);
    }

    @Override
    public InputStream readPart(String id, int index, Digest expected) throws IOException {
        Path file = partFile(id, index);
        if (!Files.exists(file)) {
            throw new NoSuchFileException(file.toString(), null, "this part of the backup is missing");
        }
        if (!CompressedFile.digest(file, partName(index)).equals(expected)) {
            throw new IOException(file + " is not the part that backup.json describes");
        }
        return CompressedFile.read(file, partName(index));
    }

    @Override
    public long storedBytes(String id, int index) throws IOException {
        return Archive.sizeOf(partFile(id, index));
    }

    @Override
    public void delete(String id) throws IOException {
        Durable.delete(descriptionFile(id));
        Durable.deleteTree(root.resolve(id));
    }

    Path folderOf(String id) {
        return root.resolve(id);
    }

    void sync(String id) throws IOException {
        Durable.syncDirectory(root.resolve(id));
    }

    private Path descriptionFile(String id) {
        return root.resolve(id).resolve("backup.json");
    }

    private Path partFile(String id, int index) {
        return root.resolve(id).resolve(partName(index) + ".zst");
    }

    private static String partName(int index) {
        return String.format(Locale.ROOT, "part-%04d.tar", index);
    }
}
