package org.walferry.recovery.restore;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.Closeable;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.walferry.core.Failure;
import org.walferry.core.backup.BackupInfo;
import org.walferry.core.disk.Directories;
import org.walferry.core.disk.Space;
import org.walferry.core.home.Home;
import org.walferry.core.postgres.Programs;
import org.walferry.core.postgres.ServerSpec;
import org.walferry.core.postgres.ShellCommand;
import org.walferry.core.wal.ClusterFacts;
import org.walferry.core.wal.WalDirectory;
import org.walferry.recovery.layout.DataDirectory;

/** What a restore checks and settles about this host before it copies anything. */
final class Preflight {
    private static final int USUAL_PORT = 5432;
    private static final int MAX_PORT = 65535;

    private Preflight() {}

    static void requireSoundPaths(Home home, RestoreRequest request) throws IOException {
        ClusterFacts cluster = home.roster().facts();
        ServerSpec own = home.node().server();
        requireWritable(request.to());
        if (Files.exists(request.to()) && !Files.getOwner(request.to()).equals(Files.getOwner(home.dir()))) {
            throw notOurs(
                    request.to() + " belongs to " + Files.getOwner(request.to()).getName()
                            + ", and PostgreSQL must own its data directory",
                    request.to());
        }
        request.tablespaces()
                .values()
                .forEach(place -> requireWritable(Path.of(place).toAbsolutePath()));
        DataDirectory.requireFree(request.to(), cluster);
        List<Path> live = new ArrayList<>(List.of(home.settings().archiveDir()));
        if (own != null && !(request.asPrimary() && isOwnDirectory(home, request.to()))) {
            live.add(own.pgdata());
        }
        for (Path wanted : Stream.concat(
                        Stream.of(request.to()),
                        request.tablespaces().values().stream().map(Path::of))
                .toList()) {
            for (Path directory : live) {
                if (Directories.real(wanted).startsWith(Directories.real(directory))) {
                    throw new Failure(
                            wanted + " is in " + directory + ", which this node uses", "choose a directory outside it");
                }
            }
        }
        Path walFrom = request.goal().walFrom();
        if (walFrom != null
                && new WalDirectory(walFrom, cluster).segmentsAndPartials().isEmpty()) {
            throw new Failure(
                    walFrom + " holds no WAL of this cluster",
                    "give --wal-from the pg_wal directory of the dead server");
        }
    }

    private static void requireWritable(Path directory) {
        Path existing = Directories.nearestExisting(directory);
        if (!Files.isDirectory(existing) || (Files.isSymbolicLink(directory) && !Files.exists(directory))) {
            throw new Failure(
                    "cannot make the directory " + directory + ": a file, or a link that leads nowhere, is in the way",
                    "choose a new or empty directory");
        }
        if (!Files.isWritable(existing) || !Files.isExecutable(existing)) {
            throw notOurs(System.getProperty("user.name") + " may not write in " + existing, directory);
        }
    }

    private static Failure notOurs(String what, Path directory) {
        return new Failure(
                what,
                "choose another place, or run `sudo install -d -m 700 -o %1$s -g %1$s %2$s`"
                        .formatted(System.getProperty("user.name"), ShellCommand.word(directory)));
    }

    static boolean isOwnDirectory(Home home, Path directory) throws IOException {
        ServerSpec own = home.node().server();
        return own != null && Directories.real(own.pgdata()).equals(Directories.real(directory));
    }

    static Path programs(Home home, RestoreRequest request) throws IOException {
        int major = home.roster().facts().major();
        ServerSpec own = home.node().server();
        Path binDir = request.binDir() != null
                ? request.binDir().toAbsolutePath()
                : own != null ? own.binDir() : Programs.find(major);
        Programs.require(binDir, major);
        return binDir;
    }

    static @Nullable String conninfo(Home home) throws IOException {
        ServerSpec own = home.node().server();
        return own == null ? null : own.conninfo();
    }

    static int port(Home home, RestoreRequest request) throws IOException {
        ServerSpec own = home.node().server();
        int ownPort = own == null ? USUAL_PORT : own.port();
        Integer asked = request.port();
        if (asked == null && !request.asPrimary()) {
            // Never the node's own, even while that is free: its clients would write to the copy.
            int port = ownPort + 1;
            while (port < MAX_PORT && !isFree(port)) {
                port++;
            }
            return port;
        }
        int port = asked == null ? ownPort : asked;
        boolean freedByTakeover = request.asPrimary()
                && port == ownPort
                && home.server().filter(it -> it.isRunning()).isPresent();
        if (!freedByTakeover && !isFree(port)) {
            throw new Failure("port " + port + " is in use", "choose another with --pg-port");
        }
        return port;
    }

    static void requireRoom(Home home, RestoreRequest request, BackupInfo backup) {
        // Tablespaces may go to other disks, and then the share of this one is not known.
        boolean allOnOneDisk =
                backup.tablespaces().isEmpty() || (request.tablespaces().isEmpty() && !request.asPrimary());
        Space.require(request.to(), home.settings().minFreeSpace() + (allOnOneDisk ? backup.rawBytes() : 0));
    }

    /** Tells a restore that is under way from one that was killed, whose work may be wiped. */
    static Closeable lockDirectory(Home home, Path to) throws IOException {
        FileChannel locks = FileChannel.open(home.dir().resolve("restore.lock"), CREATE, WRITE);
        if (locks.tryLock(Integer.toUnsignedLong(Directories.real(to).toString().hashCode()), 1, false) == null) {
            locks.close();
            throw new Failure("another restore into " + to + " is running", "wait for it, or choose another directory");
        }
        return locks;
    }

    private static boolean isFree(int port) {
        try (ServerSocket socket = new ServerSocket()) {
            socket.bind(new InetSocketAddress(port));
            return true;
        } catch (IOException taken) {
            return false;
        }
    }
}
