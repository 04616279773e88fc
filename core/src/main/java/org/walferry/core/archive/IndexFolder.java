package org.walferry.core.archive;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.Optional;
import org.walferry.core.disk.JsonFile;
import org.walferry.core.json.Json;

/** The local archive's {@code index/}: records that can be worked out again, so each is replaced whole but not synced. */
public final class IndexFolder {
    private final Archive archive;
    private final Path dir;

    public IndexFolder(Archive archive) {
        this.archive = archive;
        this.dir = archive.dir().resolve("index");
    }

    public <T extends Record> Optional<T> read(String name, Class<T> type) throws IOException {
        return JsonFile.read(fileOf(name), type);
    }

    public void write(String name, Record content) throws IOException {
        Files.createDirectories(dir);
        Path temporary = archive.temporaryFile("index");
        try {
            Files.writeString(temporary, Json.write(content));
            Files.move(temporary, fileOf(name), StandardCopyOption.ATOMIC_MOVE);
        } finally {
            Files.deleteIfExists(temporary);
        }
    }

    public void delete(String name) throws IOException {
        Files.deleteIfExists(fileOf(name));
    }

    private Path fileOf(String name) {
        return dir.resolve(name + ".json");
    }
}
