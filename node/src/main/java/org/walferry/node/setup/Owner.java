package org.walferry.node.setup;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.walferry.core.Failure;
import org.walferry.core.disk.Directories;
import org.walferry.core.postgres.ShellCommand;
import org.walferry.core.systemd.AgentService;

/** Walferry runs as the owner of the data directory. Anyone else would leave files that PostgreSQL cannot use. */
public final class Owner {
    private static final int ROOT = 0;

    private Owner() {}

    /** Refuses root, and any user but the owner of this home or data directory, which need not exist yet. */
    public static void require(Path directory) throws IOException {
        int me = effectiveUser();
        Path visible = Directories.nearestExisting(directory);
        int owner = (Integer) Files.getAttribute(visible, "unix:uid");
        boolean isTheirs = visible.equals(directory) || !Files.isExecutable(visible);
        String name = owner == ROOT || !isTheirs ? "" : Files.getOwner(visible).getName();
        if (me == ROOT) {
            throw new Failure(
                    "walferry does not run as root, and neither does PostgreSQL",
                    name.isEmpty()
                            ? "run it as the owner of the data directory, usually postgres: sudo -u postgres walferry ..."
                            : runAs(name));
        }
        if (owner != me && isTheirs) {
            String self = System.getProperty("user.name");
            throw new Failure(
                    visible + " belongs to " + Files.getOwner(visible).getName() + ", but walferry runs as " + self,
                    name.isEmpty()
                            ? "use a directory that belongs to " + self + ", or hand this one over with chown"
                            : runAs(name));
        }
    }

    /** For someone who has no home: the package keeps them for another user, whom they most likely meant to be. */
    public static void requirePackageUser() throws IOException {
        if (Files.isDirectory(AgentService.HOMES) && !Files.isReadable(AgentService.HOMES)) {
            throw new Failure(
                    System.getProperty("user.name") + " has no Walferry home",
                    runAs(Files.getOwner(AgentService.HOMES).getName()));
        }
    }

    /** Refuses a directory that this user can neither write in nor create. */
    static void requireWritable(Path directory) {
        Path visible = Directories.nearestExisting(directory);
        if (!Files.isDirectory(visible)) {
            throw new Failure(visible + " is not a directory", "choose another place for " + directory);
        }
        if (!Files.isWritable(visible)) {
            String self = System.getProperty("user.name");
            throw new Failure(
                    self + " may not write in " + visible,
                    "choose another place, or make it as root: install -d -m 700 -o " + self + " -g " + self + " "
                            + ShellCommand.word(directory));
        }
    }

    private static String runAs(String user) {
        return "run it as " + user + ": sudo -u " + user + " walferry ...";
    }

    private static int effectiveUser() throws IOException {
        return Files.readAllLines(Path.of("/proc/self/status"), ISO_8859_1).stream()
                .filter(line -> line.startsWith("Uid:"))
                .map(line -> Integer.parseUnsignedInt(line.split("\\s+", -1)[2]))
                .findFirst()
                .orElseThrow();
    }
}
