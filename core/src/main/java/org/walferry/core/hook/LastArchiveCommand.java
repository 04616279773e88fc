package org.walferry.core.hook;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;
import org.walferry.core.disk.Durable;

/** The command that a home's server last had. A server restored from an older backup gets it in place of its own. */
public final class LastArchiveCommand {
    private static final String FILE = "archive-command";

    private LastArchiveCommand() {}

    public static Optional<ArchiveCommand> read(Path homeDir) throws IOException {
        Path file = homeDir.resolve(FILE);
        return Files.exists(file)
                ? Optional.of(new ArchiveCommand(new String(Files.readAllBytes(file), UTF_8)))
                : Optional.empty();
    }

    public static void note(Path homeDir, ArchiveCommand command) throws IOException {
        if (!read(homeDir).equals(Optional.of(command))) {
            Durable.replace(homeDir.resolve(FILE), command.text().getBytes(UTF_8));
        }
    }

    public static void forget(Path homeDir) throws IOException {
        if (Files.exists(homeDir.resolve(FILE))) {
            Durable.delete(homeDir.resolve(FILE));
        }
    }
}
