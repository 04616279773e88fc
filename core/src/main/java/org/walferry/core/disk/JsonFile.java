package org.walferry.core.disk;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.Optional;
import org.walferry.core.Failure;
import org.walferry.core.json.Json;

/** One record in one file, replaced whole. */
public final class JsonFile {
    private JsonFile() {}

    public static <T> Optional<T> read(Path file, Class<T> type) throws IOException {
        try {
            return Optional.of(Json.read(new String(Files.readAllBytes(file), StandardCharsets.UTF_8), type));
        } catch (NoSuchFileException e) {
            return Optional.empty();
        } catch (Failure e) {
            throw new Failure("cannot read " + file + ": " + e.what(), e.fix(), e);
        }
    }

    public static void write(Path file, Object value) throws IOException {
        Durable.replace(file, (Json.write(value) + "\n").getBytes(StandardCharsets.UTF_8));
    }
}
