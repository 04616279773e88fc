package org.walferry.core.systemd;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;
import org.walferry.core.disk.Directories;
import org.walferry.core.postgres.ServiceUnit;
import org.walferry.core.postgres.ShellCommand;

/** The instance of {@code walferry@.service} that runs a home. */
public record AgentService(String instance) {
    public static final Path HOMES = Path.of("/var/lib/walferry");

    /** The home need not exist yet. */
    public static Optional<AgentService> of(Path homeDir) {
        if (!ServiceUnit.isPackageInstalled()) {
            return Optional.empty();
        }
        try {
            Path home = Directories.real(homeDir);
            for (Path entry : Directories.entries(HOMES)) {
                Path target = Files.isSymbolicLink(entry) ? HOMES.resolve(Files.readSymbolicLink(entry)) : entry;
                if (Directories.real(target).equals(home)) {
                    return Optional.of(new AgentService(entry.getFileName().toString()));
                }
            }
            return Optional.of(home)
                    .filter(unmade -> HOMES.equals(unmade.getParent()))
                    .map(unmade -> new AgentService(unmade.getFileName().toString()));
        } catch (IOException anotherUsers) {
            return Optional.empty();
        }
    }

    /** The command, in backquotes, that starts a home's agent on this host; the verb is {@code systemctl}'s. */
    public static String command(String verb, Path homeDir) {
        return of(homeDir)
                .map(service -> "`sudo systemctl " + verb + " " + service.unit() + "`")
                .orElse("`walferry run --home " + ShellCommand.word(homeDir) + "`");
    }

    public ServiceUnit unit() {
        return new ServiceUnit("walferry@" + instance);
    }
}
