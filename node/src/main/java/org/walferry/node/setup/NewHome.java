package org.walferry.node.setup;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import org.walferry.cluster.store.Roles;
import org.walferry.core.Failure;
import org.walferry.core.disk.Directories;
import org.walferry.core.disk.Durable;
import org.walferry.core.home.Home;
import org.walferry.core.home.NodeState;
import org.walferry.core.hook.HookScript;
import org.walferry.core.members.Identity;
import org.walferry.core.members.Roster;
import org.walferry.core.postgres.ServerSpec;
import org.walferry.core.postgres.ShellCommand;
import org.walferry.core.settings.Settings;
import org.walferry.core.systemd.AgentService;

/** A home in the making. Closing it before {@link #keep} takes away all that was added to the disk. */
final class NewHome implements AutoCloseable {
    private final Path dir;
    private final Settings settings;
    private final List<Before> before = new ArrayList<>();
    private boolean created;
    private boolean kept;

    /** A directory as it was found: the deepest part of its path that existed, and what it held. */
    private record Before(Path directory, Path existing, List<Path> entries) {}

    /** The operator may have written the settings already. */
    NewHome(Path dir, Settings settings) {
        this.dir = dir;
        this.settings = settings;
    }

    Home create(NodeState node, Identity identity, Roster roster) throws IOException {
        for (Path directory : List.of(settings.archiveDir(), dir)) {
            Owner.requireWritable(directory);
            ServerSpec server = node.server();
            if (server != null && Directories.real(directory).startsWith(Directories.real(server.pgdata()))) {
                throw new Failure(
                        directory + " is inside the data directory, where every base backup would copy it",
                        "keep the home (--home) and the archive (archive_dir) outside " + server.pgdata());
            }
        }
        requireNotShared();
        for (Path directory : List.of(settings.archiveDir(), dir)) {
            before.add(new Before(directory, Directories.nearestExisting(directory), Directories.entries(directory)));
        }
        Durable.createDirectories(dir);
        HookScript.install(dir);
        Home home = Home.create(dir, node, identity, roster);
        created = true;
        Roles.migrate(home);
        return home;
    }

    /** How to start its agent, now and at every boot if systemd can do that. */
    static String howToStart(Path dir) {
        return "start the agent with " + AgentService.command("enable --now", dir);
    }

    void keep() {
        kept = true;
    }

    @Override
    public void close() throws IOException {
        boolean madeByAnotherCommand = !created && Home.exists(dir);
        if (kept || madeByAnotherCommand) {
            return;
        }
        for (Before was : before) {
            for (Path entry : Directories.entries(was.directory)) {
                if (!was.entries.contains(entry)) {
                    Durable.deleteTree(entry);
                }
            }
            Path made = was.directory;
            while (made != null
                    && !made.equals(was.existing)
                    && Directories.entries(made).isEmpty()) {
                Files.deleteIfExists(made);
                made = made.getParent();
            }
        }
    }

    /** A home is closed to others, which must not happen by a slip to a directory that serves something else. */
    private void requireNotShared() throws IOException {
        Set<String> expected = Set.of(Settings.FILE_NAME, "lost+found", "archive");
        boolean holdsOtherFiles = Directories.entries(dir).stream()
                .anyMatch(entry -> !expected.contains(entry.getFileName().toString())
                        && !entry.toString().endsWith(".invite"));
        if (holdsOtherFiles
                && !PosixFilePermissions.toString(Files.getPosixFilePermissions(dir))
                        .endsWith("------")) {
            throw new Failure(
                    dir + " holds other files and is open to other users, but a home must be its owner's alone",
                    "name a new directory with --home, or close this one: chmod 700 " + ShellCommand.word(dir));
        }
    }
}
